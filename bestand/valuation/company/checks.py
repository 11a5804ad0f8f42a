"""The checks of a run of the company model, and what its reader must know."""

from collections.abc import Iterator

from bestand.common import CheckError, Finding, finding, listing, say
from bestand.valuation.company.model import Company, Paths
from bestand.valuation.company.zzr import published_rates
from bestand.valuation.market.scenarios import Scenarios

_ROUNDING = 1e-9
_MOST_LEAKAGE = 0.002  # of the assets
_MOST_UNEXPLAINED = 0.001  # of the reserve


def check_certain(company: Company, ce: Paths) -> None:
    """On the certainty-equivalent path, the assets must pay for exactly what leaves."""
    if company.at_market and not abs(ce.leakage[0]) <= _rounding(ce):
        message = say("The company model leaks {leakage:,.2f} € on the certainty-equivalent path.")
        raise CheckError(message.format(leakage=ce.leakage[0]))


def verdicts(company: Company, paths: Paths, ce: Paths, scenarios: Scenarios) -> Iterator[Finding]:
    """A run gets this far only if its balance sheets balance and its certain path is tight."""
    message = say("Assets equal liabilities in each of {years} years of {count:,} scenarios.")
    yield finding("passed", message, years=company.years, count=scenarios.count)
    if not company.at_market:
        return
    leakage, error = map(float, scenarios.mean(paths.leakage))
    limit = _MOST_LEAKAGE * abs(float(ce.assets[0]))
    values = {"leakage": leakage, "error": error, "share": _MOST_LEAKAGE}
    measured = say(
        "The leakage is 0 on the certainty-equivalent path, and {leakage:,.0f} € over the scenarios "
        "(standard error {error:,.0f} €): "
    )
    if not abs(leakage) <= 3 * error + _rounding(ce):
        verdict = say("more than three standard errors. Look at the martingale tests, and try another seed.")
        yield finding("failed", measured + verdict, **values)
    elif abs(leakage) > limit + _rounding(ce):
        verdict = say("within three standard errors, but more than {share:.1%} of the assets. Use more scenarios.")
        yield finding("warning", measured + verdict, **values)
    else:
        verdict = say("within three standard errors and {share:.1%} of the assets.")
        yield finding("passed", measured + verdict, **values)


def remarks(company: Company) -> Iterator[Finding]:
    """On what was assumed."""
    rules, opening, segment = company.rules, company.opening, company.segment
    missing = [key for key in ("equity", "free_rfb") if getattr(rules, key) is None]
    if rules.coupons is None and "bond_gains" not in rules.model_fields_set:
        missing.append("bond_gains")
    if missing:
        message = say("The opening balance sheet is not your company's: {keys} are defaults, scaled to the portfolio.")
        yield finding("warning", message, keys=listing(missing))
    if rules.profit_sharing and rules.declared_rate is None:
        message = say("No declared_rate is given. The company is taken to declare {rate:.2%} for the first year.")
        yield finding("warning", message, rate=opening.declared_rate)
    missing = [key for key in ("reference_rate", "past_rates") if getattr(rules, key) is None]
    if rules.zzr and missing and not published_rates(segment.portfolio.valuation_date):
        message = say(
            "bestand has no published rates of the ZZR for this valuation date. Today's ten-year rate stands in for "
            "{keys}, which can make the ZZR far too small or too large."
        )
        yield finding("warning", message, keys=listing(missing))
    if rules.rational_share == 1 and any(entry.name == "lapse" for entry in segment.bases.decrements):
        message = say(
            "With a rational_share of 1, no holder follows the best estimate of lapse. Set it lower to use that."
        )
        yield finding("warning", message)
    if abs(opening.unexplained) > _MOST_UNEXPLAINED * abs(opening.reserve) + 0.005:
        message = say(
            "The reserve in the input is {gap:,.0f} € {side} the computed one. That is other result of the first year."
        )
        side = say("above") if opening.unexplained > 0 else say("below")
        yield finding("warning", message, gap=abs(opening.unexplained), side=side)
    if replaced := company.management.replaced:
        yield finding("note", "These rules are the user's own: {names}.", names=listing(replaced))


def _rounding(ce: Paths) -> float:
    """Of the assets; or, in a young book that has next to none, of a tenth of what it will pay."""
    return _ROUNDING * max(abs(float(ce.assets[0])), float(ce.benefits[0] + ce.expenses[0]) / 10)
