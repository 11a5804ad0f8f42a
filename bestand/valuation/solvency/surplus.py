"""The future surplus of one state, and its split between policyholders and shareholders."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log, log1p, sqrt

from bestand.common import InputError, say
from bestand.valuation.engine.closed_form import black_put
from bestand.valuation.solvency.buffer_put import BufferPut
from bestand.valuation.solvency.insurer import Insurer
from bestand.valuation.solvency.state import Credit, State, credit_of, duration, lapse_rate, percent, run_off

_ACQUISITION_STRAIN = 0.15  # of new volume, which a closed book no longer has to finance
_ROUNDS = 10_000


@dataclass(frozen=True)
class Surplus:
    """Present values. `buffer` is a share of the assets at risk."""

    insurer: Insurer
    state: State
    credit: Credit
    liability_duration: float
    asset_gains: float
    liability_gains: float
    lapse_option: float
    investment: float
    underwriting: float
    buffer: float
    process: BufferPut
    intrinsic_value: float
    time_value: float

    @property
    def total(self) -> float:
        return self.investment + self.underwriting

    @property
    def put(self) -> float:
        return self.intrinsic_value + self.time_value

    @property
    def call(self) -> float:
        """The positive surpluses, by put-call parity."""
        return self.total + self.put

    @property
    def policyholders(self) -> float:
        return self.insurer.participation * self.call

    @property
    def shareholders(self) -> float:
        return self.total - self.policyholders

    @property
    def deferred_tax(self) -> float:
        """A loss saves half the tax."""
        return self.insurer.tax_rate * self.shareholders * (1 if self.shareholders >= 0 else 0.5)

    @property
    def after_tax(self) -> float:
        return self.shareholders - self.deferred_tax


def usable_gains(insurer: Insurer, assets: float, asset_gains: float) -> float:
    """The unrealised gains that serve as a buffer: a call, struck where the losses reach what is tolerated."""
    strike = assets - asset_gains - insurer.tolerated_losses * insurer.book_value
    return assets - strike + black_put(assets, strike, insurer.smoothing)


def surplus_of(insurer: Insurer, state: State) -> Surplus:
    """Current bonuses drain the buffer and depend on the put, so the two are iterated to a fixed point."""
    if min(state.equities, state.bonds) < 0 or state.assets <= 0:
        message = say("the losses exceed the assets. Check default_probability, credit_term and the risk factors.")
        raise InputError(message)
    assets, reserve, quota = state.assets, insurer.statutory_reserve, state.equity_quota
    liability_duration = duration(insurer, "liability_duration", state.rate)
    credit = credit_of(insurer, state.rate)
    asset_gains = assets - reserve - insurer.surplus_fund
    liability_gains = reserve - state.guarantee
    lapse_option = lapse_rate(insurer, state.rate) * liability_gains
    underwriting = insurer.underwriting_margin * reserve * liability_duration - state.underwriting_loss
    investment = asset_gains + liability_gains - lapse_option - underwriting

    freed = 0.0 if insurer.new_business else _ACQUISITION_STRAIN * assets * run_off(insurer, "liability_duration")
    buffer = max(usable_gains(insurer, assets, asset_gains) + insurer.surplus_fund + freed, 0) / assets
    discount = insurer.discount_add_on + log1p(state.rate)
    if discount <= 0:
        message = say("at a rate of {rate}, the put has no positive discount. Raise discount_add_on.")
        raise InputError(message.format(rate=percent(state.rate)))
    price_volatility = duration(insurer, "bond_duration", state.rate) * insurer.rate_volatility
    bond_variance = price_volatility**2 + credit.volatility**2
    volatility = sqrt((quota * insurer.equity_volatility) ** 2 + (1 - quota) ** 2 * bond_variance)
    bond_drift = insurer.mean_reversion * insurer.long_run_rate + credit.spread
    earned = quota * insurer.equity_drift + (1 - quota) * bond_drift
    payout = log(1 + insurer.long_run_rate) / assets
    zzr = max(-liability_gains, 0)
    owed = zzr + max(asset_gains - zzr, 0) / 2  # policyholders get half of the gains that the ZZR does not need
    deficits = max(-investment, 0) + max(-underwriting, 0)

    def net(value: Callable[[float], float]) -> float:
        """In a closed book, shareholders lose no more than their equity."""
        beyond = 0.0 if insurer.new_business else value(buffer + insurer.statutory_equity / assets)
        return assets * (value(buffer) - beyond)

    bonuses = insurer.participation * max(investment + underwriting, 0)
    for _ in range(_ROUNDS):
        drift = earned - payout * (owed + insurer.current_bonus_share * (bonuses + insurer.surplus_fund))
        process = BufferPut((drift, -payout * freed), (volatility, insurer.underwriting_volatility), discount)
        intrinsic_value = max(net(process.without_volatility), deficits)
        time_value = max(net(process.value) - intrinsic_value, 0)
        sources = (asset_gains, liability_gains, lapse_option, investment, underwriting)
        put = (buffer, process, intrinsic_value, time_value)
        surplus = Surplus(insurer, state, credit, liability_duration, *sources, *put)
        if abs(surplus.policyholders - bonuses) < 1e-12 * assets:
            return surplus
        bonuses = surplus.policyholders
        if bonuses > 1e6 * assets:
            break
    message = say(
        "at a rate of {rate}, current bonuses and the put drive each other up without end. "
        "Raise discount_add_on, or lower current_bonus_share."
    )
    raise InputError(message.format(rate=percent(state.rate)))
