"""The balance sheet at the valuation date. What the rules do not give is scaled to the portfolio."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from bestand.common import InputError, say
from bestand.valuation.company.assets import Holdings, par_coupons
from bestand.valuation.company.liabilities import InForce, Liabilities
from bestand.valuation.company.rules import CompanyRules
from bestand.valuation.company.zzr import NO_ZZR, PAST_YEARS, published_rates, rounded_up
from bestand.valuation.market.curves import Curve


@dataclass(frozen=True, eq=False)
class Opening:
    """The assets' `book_value` is the sum of the first five. `terminal` is the terminal bonus over the accounts.

    `unexplained` is what the input's reserve has beyond the computed one. It is other result of the first year.
    """

    reserve: float
    zzr: float
    free_rfb: float
    terminal_fund: float
    equity: float
    book_value: float
    holdings: Holdings
    terminal: float
    declared_rate: float
    reference_rate: float
    past_rates: tuple[float, ...]
    unexplained: float


def open_books(liabilities: Liabilities, rules: CompanyRules, curve: Curve, day: date, years: int) -> Opening:
    """Where no reference rate is given or published, today's ten-year rate stands for it and for its past."""
    from bestand.valuation.company.kernel import RESERVE, TERMINAL, ZZR

    today = float(rounded_up(curve.spot(10)))
    reference, past = published_rates(day) or (today, (today,) * PAST_YEARS)
    reference = reference if rules.reference_rate is None else rules.reference_rate
    totals = InForce(liabilities, rules, 1, 1.0).opening(np.array([reference if rules.zzr else NO_ZZR]))[:, 0]
    if rules.terminal_fund and not totals[TERMINAL] > 0:
        raise InputError(say("there is a terminal_fund, but no endowment or annuity with a reserve. Set it to 0."))
    reserve, zzr = liabilities.reserve, float(totals[ZZR])
    computed_reserve = float(totals[RESERVE] - totals[TERMINAL])
    corridor_middle = (rules.rfb_lower + rules.rfb_upper) / 2 if rules.profit_sharing else 0.0
    free_rfb = corridor_middle * max(reserve, 0) if rules.free_rfb is None else rules.free_rfb
    equity = rules.capital_ratio * max(reserve, 0) if rules.equity is None else rules.equity
    sides = reserve, zzr, free_rfb, rules.terminal_fund, equity
    book_value = reserve + zzr + free_rfb + rules.terminal_fund + equity
    return Opening(
        *sides,
        book_value=book_value,
        holdings=_holdings(book_value, rules, curve, years),
        terminal=rules.terminal_fund / totals[TERMINAL] if rules.terminal_fund else 0.0,
        declared_rate=rules.shared.first_declared_rate(curve),
        reference_rate=reference,
        past_rates=rules.past_rates or past,
        unexplained=reserve - computed_reserve,
    )


def _holdings(book_value: float, rules: CompanyRules, curve: Curve, years: int) -> Holdings:
    """Equities make up their quota of the market value. Without coupons, all lie one spread above the par rates."""
    ladder = np.array(rules.ladder(years)) / sum(rules.ladder(years))
    prices = curve.discount(np.arange(1, len(ladder) + 1))
    rates = par_coupons(prices) + rules.bond_gains / (ladder @ prices.cumsum())
    if rules.coupons is not None:
        rates[:] = rules.coupons
    bond_price = float(ladder @ (prices + rates * prices.cumsum()))
    equity_price = 1 + rules.equity_gains
    market_value = book_value / (rules.equity_quota / equity_price + (1 - rules.equity_quota) / bond_price)
    equities = rules.equity_quota * market_value
    nominal = (book_value - equities / equity_price) * ladder
    return Holdings(nominal, nominal * rates, equities, equities / equity_price)
