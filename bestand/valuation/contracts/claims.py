"""The cohorts of disability and care policies.

Those in claim on an anniversary get the annuity, and pay no premium. Claims begin in mid-year on average, so that
payment stands for the half year on either side of it, and the one at expiry is a half.
"""

from dataclasses import dataclass

import numpy as np

from bestand.common import InputError, located, say, suggest
from bestand.common.arrays import FloatArray, IntArray
from bestand.files.cells import cell_text
from bestand.tables.groups import OTHER
from bestand.valuation.contracts.bases import NEEDED, Bases, Tariff
from bestand.valuation.contracts.cohort import Cohort, Conduct, increases, rates_ahead, sum_for_premium
from bestand.valuation.contracts.legs import Legs
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.pricing import SPREAD_YEARS, Premium, floored, premium_by_equivalence
from bestand.valuation.contracts.transitions import LEVEL, Moves, Tables, durations_needed, read_moves

_LIVES, _SUM, _GROWTH = range(3)
_VALUE, _PAYING, _SPREADING = range(3)


@dataclass(frozen=True, eq=False)
class _Terms:
    """First order, by anniversary and policy. The values are of a sum of 1, of premiums of 1, and of the first five.

    `in_claim` has them by level and duration too. `payment` is by level.
    """

    active: FloatArray
    in_claim: FloatArray
    payment: FloatArray
    moves: Moves
    premium: Premium


def claim_cohort(legs: Legs, bases: Bases, conduct: Conduct) -> Cohort:
    """The policies must share their tariff. A bonus counts as part of the benefit."""
    portfolio, policy, k = legs.portfolio, legs.policy, legs.anniversary
    loadings, n = bases.loadings(portfolio), legs.column("term")
    name, tariff = next(((name, tariff) for name, tariff, _ in bases.by_tariff(portfolio)), ("", Tariff()))
    first_order, best, shares = _tables(legs.product, tariff, bases, name)
    levels, claimed = list(shares), portfolio.optional("claim_duration")
    durations = durations_needed([first_order, best], int(n.max()) + 1)
    with located(say("Tariff {name}:", name=name)):
        terms = _price(portfolio, first_order, shares, durations, loadings)
    duration = legs.years[0]
    with located(say("Best estimate:")):
        longest = duration - duration[0] + np.nan_to_num(claimed, nan=-1).astype(np.int64)
        found = read_moves(best, portfolio, legs.years, levels, longest, durations)
    alive = np.cumprod(np.vstack([np.ones(len(portfolio), bool), found.die[:-1] < 1]), axis=0, dtype=bool)
    moves = found.mapped(legs.from_years)
    lapse = rates_ahead(legs, bases, "lapse", alive & (duration < portfolio.policies["term"].to_numpy() - 1))

    values = legs.from_anniversaries(terms.active)
    beta, gamma, on_payments = (loadings[key][policy] for key in ("beta", "gamma", "payout_cost"))
    reserved, kept = terms.premium.reserved[policy], terms.premium.kept[policy]
    guaranteed = legs.column("guaranteed_surrender")
    net, paying = (1 - beta) * reserved, k < legs.column("premium_term")
    rises = increases(legs, bases, conduct, alive)
    bought, alpha = sum_for_premium(legs, loadings, values[_VALUE], values[_PAYING])
    priced, v = terms.moves.mapped(legs.from_anniversaries), 1 / (1 + legs.column("guaranteed_rate"))

    def of_active(active: FloatArray, t: int) -> tuple[FloatArray, FloatArray]:
        """Their reserve and surrender value."""
        zillmer = active[_SUM] * values[_VALUE, t] - active[_GROWTH] * net * values[_PAYING, t]
        unpaid = active[_LIVES] * terms.premium.spread_alpha[policy] * reserved * values[_SPREADING, t]
        return floored(zillmer, unpaid, kept, guaranteed)

    def of_claims(claims: FloatArray, t: int) -> FloatArray:
        value = terms.in_claim[..., np.minimum(k[t], n), policy] * (t <= legs.end)
        return (claims[_SUM] * value[_VALUE] - claims[_GROWTH] * net * value[_PAYING]).sum(axis=(0, 1))

    def reserve_of(active: FloatArray, claims: FloatArray, t: int) -> FloatArray:
        return of_active(active, t)[0] + of_claims(claims, t)

    active, claims = _opening(legs, levels, durations)
    names = "mortality lapse premium costs payment reserve funded held surrender insured onsets acquisition"
    out = {name: np.zeros(k.shape) for name in names.split()}
    for t in range(len(k) - 1):
        reserve, surrender = of_active(active, t)
        in_claim = of_claims(claims, t)
        out["reserve"][t] = reserve + in_claim
        # Where lapses do not change the cohort, a leaver is a slice of all of it.
        out["surrender"][t] = _per(surrender, active[_LIVES]) if conduct.lapses else surrender + in_claim

        added = active[_GROWTH] * rises[t]
        active = active + np.array([0 * added, added * reserved * bought[t], added])
        insured = (active[_SUM] + claims[_SUM].sum(axis=(0, 1))) * (t <= legs.end)
        by_level = claims[_SUM].sum(axis=1) * terms.payment[:, np.minimum(k[t], n), policy]
        payment = by_level.sum(axis=0) * (t <= legs.end)
        premium, costs = active[_GROWTH] * paying[t], gamma * insured * (k[t] < n) + on_payments * payment
        out["funded"][t] = v * reserve_of(*priced.step(active, claims, t), t + 1)
        out["premium"][t], out["payment"][t], out["insured"][t] = premium * terms.premium.paid[policy], payment, insured
        out["acquisition"][t] = added * reserved * alpha[t]
        out["costs"][t] = costs + beta * out["premium"][t] + out["acquisition"][t]

        out["onsets"][t] = active[_LIVES] * moves.enter[:, t].sum(axis=0)
        active, claims = moves.step(active, claims, t)
        survivors = active[_LIVES] + claims[_LIVES].sum(axis=(0, 1))
        died = 1 - survivors
        out["mortality"][t] = np.where(survivors > 1e-14, np.where(died > 1e-14, died, 0), 1) * (t < legs.end)
        out["held"][t] = _per(reserve_of(active, claims, t + 1), survivors)
        out["lapse"][t] = _per(lapse[t] * active[_LIVES], survivors)
        if conduct.lapses:
            survivors, active = survivors - lapse[t] * active[_LIVES], active * (1 - lapse[t])
        active, claims = _per(active, survivors), _per(claims, survivors)

    nothing, count = np.zeros(k.shape), len(policy)
    return Cohort(
        **out,
        **dict.fromkeys(["death", "unit", "unit_funded", "unit_payment", "unit_death"], nothing),
        bonus=np.zeros(count),
        tariff_premium=terms.premium.tariff[policy],
        reserved_share=terms.premium.reserved_share[policy],
        surrender_share=kept,
        changed=rises.sum(axis=0) > 0,
        uniform=np.zeros(count, bool),
    )


def _per(amount: FloatArray, lives: FloatArray) -> FloatArray:
    return np.divide(amount, lives, out=np.zeros_like(amount), where=lives > 1e-14)


def _tables(product: str, tariff: Tariff, bases: Bases, name: str) -> tuple[Tables, Tables, dict[str, float]]:
    """First and second order, and the share of the benefit that each level pays. Nobody leaves care alive."""
    active, _, incidence, *recovery, dying = (bases.table_for(decrement, product) for decrement in NEEDED[product])
    best = Tables(active, incidence, recovery[0] if recovery else None, dying)
    reactivation = tariff.reactivation if recovery else None
    first = Tables(tariff.table, tariff.incidence, reactivation, tariff.claim_mortality or tariff.table)
    shares = tariff.care_levels if product == "care" else {}
    for table in (first.incidence, best.incidence):
        for level in map(str, table.axes.get(LEVEL, ()) if table else ()):
            if level != OTHER and level.removesuffix(".0").lower() not in map(str.lower, shares):
                message = say(
                    "the tariff '{name}' does not say what the {column} {level} pays. Add it to its care_levels, as in "
                    'care_levels = {{ "{level}" = 0.5 }}.'
                )
                raise InputError(message.format(name=name, column=LEVEL, level=level))
    return first, best, shares or {"": 1.0}


def _price(
    portfolio: Portfolio, tables: Tables, shares: dict[str, float], durations: int, loadings: dict[str, FloatArray]
) -> _Terms:
    policies = portfolio.policies
    n, t = policies["term"].to_numpy(), policies["premium_term"].to_numpy()
    v = 1 / (1 + policies["guaranteed_rate"].to_numpy())
    k: IntArray = np.arange(n.max() + 1)[:, None]
    claimed = np.nan_to_num(portfolio.optional("claim_duration"), nan=-1) >= np.floor(portfolio.elapsed)
    moves = read_moves(tables, portfolio, (k, k < n), list(shares), k - 1 + claimed, durations)
    payment = np.array(list(shares.values()))[:, None, None] * ((k < n) + (k == n) / 2)
    active = np.array([loadings["gamma"] * (k < n), k < t, k < np.minimum(t, SPREAD_YEARS)], dtype=float)
    in_claim = np.zeros((len(active), *moves.stay.shape))
    in_claim[_VALUE] = (active[_VALUE] + (1 + loadings["payout_cost"]) * payment)[:, None]
    later, remain = np.minimum(np.arange(durations) + 1, durations - 1), moves.remain
    for year in reversed(range(len(k) - 1)):
        as_active, as_claim = active[:, year + 1], in_claim[..., year + 1, :]
        active[:, year] += v * (remain[year] * as_active + (moves.enter[:, year] * as_claim[:, :, 0]).sum(axis=1))
        in_claim[..., year, :] += v * (
            moves.recover[:, :, year] * as_active[:, None, None] + moves.stay[:, :, year] * as_claim[:, :, later]
        )
    premium = premium_by_equivalence(portfolio, loadings, *active[:, 0])
    return _Terms(active, in_claim[:_SPREADING], payment, moves, premium)


def _opening(legs: Legs, levels: list[str], durations: int) -> tuple[FloatArray, FloatArray]:
    """The lives, the sum and the growth of the premium: of the active, and of those in claim by level and duration."""
    count, policies = len(legs.policy), legs.portfolio.policies
    whole = np.array([np.ones(count), legs.column("benefit") + legs.optional("bonus", 0.0), np.ones(count)])
    years = legs.optional("claim_duration", -1.0).astype(np.int64)
    claims, rows = np.zeros((3, len(levels), durations, count)), np.flatnonzero(years >= 0)
    level = np.zeros(len(rows), np.int64)
    if len(rows) and (len(levels) > 1 or (levels[0] and LEVEL in policies)):
        given = [cell_text(value) for value in legs.portfolio.column(LEVEL).to_numpy()[legs.policy[rows]]]
        places = {name.lower(): at for at, name in enumerate(levels)}
        level = np.array([places.get(text.lower(), -1) for text in given])
        if level.min() < 0:
            policy, text = policies["policy_id"].iloc[legs.policy[rows[level.argmin()]]], given[level.argmin()]
            message = say("policy {policy} is in care, and its tariff has no {column} '{level}'. {hint}")
            raise InputError(message.format(policy=policy, column=LEVEL, level=text, hint=suggest(text, levels)))
    claims[:, level, np.minimum(years[rows], durations - 1), rows] = whole[:, rows]
    return whole * (years < 0), claims
