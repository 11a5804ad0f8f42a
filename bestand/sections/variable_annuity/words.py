"""A variable annuity's terms, market and behaviour in words."""

from collections.abc import Iterator, Mapping

import numpy as np

from bestand.common import Text, joined, say, term
from bestand.valuation.variable_annuity import Contract, Fund, Strategy
from bestand.valuation.variable_annuity.behaviour import lapse_rates, requests
from bestand.valuation.variable_annuity.contract import BENEFITS

METHODS = {"grid": say("grid"), "monte_carlo": say("Monte Carlo")}
BEHAVIOURS = {
    "hold": say("no withdrawal, no surrender"),
    "lapse_table": say("lapse by a table"),
    "schedule": say("a set schedule"),
    "fixed_withdrawals": say("fixed withdrawals, then surrender"),
    "withdraw_if_account_below_guarantee": say("withdraws while the account is below the guarantee"),
    "optimal": say("optimal"),
}
GREEKS = {
    "delta": say("Delta, for 1 % on the fund"),
    "gamma": say("Gamma, the change in delta for 1 %"),
    "vega": say("Vega, for a point of volatility"),
    "rho": say("Rho, for a point on all rates"),
}
_BENEFITS = (say("Death benefit (GMDB)"), say("Accumulation benefit (GMAB)"), say("Income benefit (GMIB)"))
_BASES = {
    "return_of_premium": say("return of premium"),
    "roll_up": say("roll-up at {c.roll_up_rate:.2%}"),
    "ratchet": say("yearly ratchet"),
    "greater_of": say("the greater of a ratchet and a roll-up at {c.roll_up_rate:.2%}"),
}


def sentences(*texts: Text | None) -> Text:
    return joined([text for text in texts if text], " ")


def contract_words(c: Contract, age: int | None) -> Iterator[Text]:
    yield say(
        "A premium of {c.premium:,.0f} € is invested for {c.term} years{age}, with an initial charge of "
        "{c.initial_charge:.1%} and a surrender charge of {c.surrender_charge:.1%}.",
        c=c,
        age="" if age is None else say(" from the age of {age}", age=age),
    )
    if c.regular_premium:
        yield say(
            "Yearly premiums of {c.regular_premium:,.0f} €, rising by {c.premium_indexation:.1%}, follow up "
            "to year {last}.",
            c=c,
            last=c.premium_term or c.term,
        )
    for key, label in zip(BENEFITS, _BENEFITS, strict=True):
        if (base := getattr(c, key)) in _BASES:
            yield say("{label}: {base}.", label=label, base=_BASES[base].format(c=c))
    if c.income_benefit != "none":
        yield say(
            "The annuity is worth {c.annuity_ratio:.2f} times its base, and {c.take_up:.0%} take it when it pays.", c=c
        )
    if c.withdrawal_rate:
        yield say("Withdrawal benefit (GMWB): {c.withdrawal_rate:.1%} a year.", c=c)
    if c.step_up_rate:
        yield say(
            "Until the first withdrawal, it steps up by {c.step_up_rate:.1%} on the anniversaries {years}.",
            c=c,
            years=", ".join(map(str, c.step_up_years)),
        )
    if c.bases and c.reduction == "dollar_for_dollar":
        yield say("A withdrawal lowers the bases by its amount.")


def behaviour_words(strategy: Strategy, contract: Contract) -> Iterator[Text]:
    yield say("Behaviour: {name}.", name=BEHAVIOURS[strategy.behaviour])
    amounts = requests(strategy, contract)[1]
    if len(years := np.flatnonzero((amounts > 0) & np.isfinite(amounts))):
        message = say("From anniversary {first} to {last}, the holder requests {total:,.0f} € in all.")
        yield message.format(first=int(years[0]) + 1, last=int(years[-1]) + 1, total=amounts[years].sum())
    if np.isinf(amounts).any():
        yield say("The holder surrenders on anniversary {year}.", year=int(amounts.argmax()) + 1)
    if (rates := lapse_rates(strategy, contract.term)).any():
        message = say("The lapse rate is {first:.1%} in the first year and {last:.1%} in the last.")
        yield message.format(first=rates[0], last=rates[-1])


def basis_words(fund: Fund, tables: Mapping[str, str]) -> Iterator[Text]:
    rates = say("rates start from the market's curve")
    if fund.rate is not None:
        rates = say("the continuous rate is {f.rate:.2%}", f=fund)
    yield say("The fund has a volatility of {f.volatility:.1%}, and {rates}.", f=fund, rates=rates)
    if fund.rate_volatility:
        yield say(
            "Rates move by Hull-White, with a volatility of {f.rate_volatility:.2%}, a mean reversion of "
            "{f.mean_reversion:.1%} and a correlation of {f.correlation:.2f} with the fund.",
            f=fund,
        )
    for key, name in tables.items():
        yield say("The table for {key} is “{name}”.", key=term(key), name=term(name))
