"""The report's chapter on the approximations."""

from collections.abc import Iterator

from bestand.common import Text, capital, say, verbatim
from bestand.reports.content import Block, Cell, Charts, Heading, KeyFigures, Number, Table
from bestand.sections import names
from bestand.sections.approximations.stage import Approximations
from bestand.study import Study, Summary, findings_of, first_charts
from bestand.valuation.approximations import Analytic, Proxy, Replication
from bestand.valuation.approximations.closed_forms import ITEMS
from bestand.valuation.approximations.instruments import KINDS
from bestand.valuation.approximations.proxies import METHODS
from bestand.valuation.approximations.replication import CASES
from bestand.valuation.approximations.risks import FACTORS

_ERROR = say("Standard error, €")
_SIMULATED = say("Simulated, €")
_MISS = say("Difference")
_PROXY_ROWS = {
    "loss": (say("99.5 % loss"), "€"),
    "loss_se": (say("Its standard error from the inner paths"), "€"),
    "error": (say("Error on the checks, root mean square"), "€"),
    "tail_error": (say("Mean error near the 99.5 % loss"), "€"),
    "terms": (say("Terms of the polynomial"), ""),
    "paths": (say("Inner paths in all"), ""),
}


def chapter(study: Study) -> Iterator[Block]:
    results = study[Approximations]
    yield KeyFigures(_main(results))
    yield from findings_of(study, "approximations")
    if results.proxy:
        yield from _proxy(results.proxy)
    if results.replication:
        yield from _replication(results.replication)
    if results.analytic:
        yield from _analytic(results.analytic)


def summary(study: Study) -> Summary:
    results = study[Approximations]
    console: list[Block] = [study.titles["approximations"], KeyFigures(_main(results))]
    return Summary(console=console, charts=first_charts(results.proxy, results.replication, results.analytic))


def _main(results: Approximations) -> list[tuple[Text, Number]]:
    amounts = {}
    if found := results.proxy:
        amounts[say("Own funds before risk margin")] = found.own_funds
        amounts[say("99.5 % loss, least squares")] = found.fits["lsmc"].loss
        amounts[say("99.5 % loss, curve fitting")] = found.fits["curve_fitting"].loss
    if held := results.replication:
        amounts[say("Replicating portfolio")] = held.checks["portfolio"]["base"]
    if closed := results.analytic:
        amounts[say("Guarantee as a put")] = closed.table["analytic"]["guarantee"]
    return [(label, Number(amount, unit="€")) for label, amount in amounts.items()]


def _proxy(found: Proxy) -> Iterator[Block]:
    yield Heading(say("Own funds after one year's risks"))
    yield say(
        "Own funds are the present value of all payments to and from the shareholder, with no risk margin and no "
        "surplus fund. A year's risks strike just after the valuation date. A polynomial in them stands in for a "
        "simulation within each scenario. Least-squares Monte Carlo fits it to {d.lsmc_points:,} shocks with a few "
        "paths each, and curve fitting to {d.curve_points:,} shocks with many. The {criterion} chooses its terms. "
        "Both are checked at {d.check_points} other shocks, on {d.check_paths:,} fresh paths. Credit, expense and "
        "operational risk are left out, so the loss is no regulatory SCR.",
        d=found.design,
        criterion=found.design.criterion.upper(),
    )
    both = [found.figures(method) for method in METHODS]
    rows: list[list[Cell]] = [
        [label, *(Number(method[key], unit=unit) for method in both)] for key, (label, unit) in _PROXY_ROWS.items()
    ]
    ruin = say("Probability of negative own funds")
    rows.insert(2, [ruin, *(Number(method["ruin_probability"], ".2%") for method in both)])
    yield Table(say("The two proxies"), [names.QUANTITY, *METHODS.values()], rows)
    yield Charts(found.charts())
    yield _risks(found)
    levels = [found.percentiles(method) for method in METHODS]
    rows = [
        [Number(level / 100, ".1%"), *(Number(method[level], unit="€") for method in levels)] for level in levels[0]
    ]
    caption = say("Quantiles of own funds")
    yield Table(caption, [say("Level"), *METHODS.values()], rows)
    factors = found.factors.names
    rows = [
        [
            *(_move(found, name, check[name]) for name in factors),
            *(Number(check[key]) for key in ("simulated", "se", *METHODS)),
        ]
        for _, check in found.checks.sort_values("simulated").iterrows()
    ]
    fitted = [say("Least squares, €"), say("Curve fitting, €")]
    yield Table(
        say("The loss at the checks"),
        [*(capital(FACTORS[name]) for name in factors), _SIMULATED, _ERROR, *fitted],
        rows,
    )


def _move(found: Proxy, factor: str, deviations: float) -> Number:
    move = found.factors.move(factor, deviations)
    return Number(1e4 * move, "+.0f", "bp") if factor == "rate" else Number(move - 1, "+.0%")


def _risks(found: Proxy) -> Table:
    factors, labels = found.factors, [capital(FACTORS[name]) for name in found.factors.names]
    linked = any(factors.correlation[at, :at].any() for at in range(len(labels)))
    rows: list[list[Cell]] = [
        [
            label,
            Number(1e4 * size, ".0f", "bp") if name == "rate" else Number(size, ".1%"),
            _move(found, name, critical),
            *(Number(correlation, ".2f") for correlation in correlations if linked),
        ]
        for label, (name, size), critical, correlations in zip(
            labels, factors.deviations.items(), found.fits["lsmc"].critical, factors.correlation, strict=True
        )
    ]
    headers = [say("Risk"), say("Standard deviation"), say("Mean move at the 99.5 % loss")]
    if linked:
        return Table(say("The risks and their correlations"), [*headers, *labels], rows)
    return Table(say("The risks, which are independent"), headers, rows)


def _beside(label: Text, approximate: float, simulated: float, error: float, spec: str) -> list[Cell]:
    miss = (approximate - simulated) / abs(simulated) if simulated else None
    return [label, Number(approximate), Number(simulated), Number(error), Number(miss, spec)]


def _replication(held: Replication) -> Iterator[Block]:
    yield Heading(say("Replicating portfolio"))
    yield say(
        "The portfolio is fitted to benefits, bonuses and expenses less premiums, with {instruments} of {offered} "
        "instruments. Its price is known in closed form. Everything below is measured on fresh scenarios. The fit "
        "has used shocks of the same kinds, but of other sizes, and only one at a time.",
        instruments=len(held.positions),
        offered=held.candidates,
    )
    if (explained := held.figures()["r_squared"]) is not None:
        yield say("It explains {share:.1%} of the variance of the scenarios' present values.", share=explained)
    yield Table(
        say("The best estimate"),
        [say("Case"), say("Portfolio, €"), _SIMULATED, _ERROR, _MISS],
        [_beside(CASES[case][0], value, full, se, "+.2%") for case, value, full, se in held.checks.itertuples()],
    )
    yield Charts(held.charts())
    values = {label: held.positions["value"][held.positions["kind"] == kind] for kind, label in KINDS.items()}
    rows: list[list[Cell]] = [
        [
            label,
            Number(len(amounts)),
            Number(amounts[amounts > 0].sum()),
            Number(amounts[amounts < 0].sum()),
            Number(amounts.sum()),
        ]
        for label, amounts in (values | {names.TOTAL: held.positions["value"]}).items()
    ]
    sides = [verbatim(words) for words in ("Long, €", "Short, €")]
    headers = [say("Instrument"), say("Positions"), *sides, say("Value, €")]
    yield Table(say("What it holds"), headers, rows, total=True)


def _analytic(closed: Analytic) -> Iterator[Block]:
    yield Heading(say("Closed forms"))
    yield say(
        "Each policy's guarantee is a Black-Scholes put on its assets, with a fixed equity quota. Beside it stands the "
        "standard procedure without profit sharing and without the holders' options, but with its rule for the equity "
        "quota. The last row sets all that the formulas capture against the whole option cost. Nothing is fitted."
    )
    if "lump_sum_option" in closed.shown.index or "annuity_option" in closed.shown.index:
        yield say(
            "The rational holders' choice between annuity and capital is a swaption: a payer's for one who is owed the "
            "annuity, and a receiver's for one who is owed the capital. Beside each stands its simulated payoff. Only "
            "the first enters the last row. It overstates the insurer's cost where the assets cover the capital."
        )
    yield Table(
        say("Closed form and simulation"),
        [names.QUANTITY, say("Closed form, €"), _SIMULATED, _ERROR, _MISS],
        [_beside(ITEMS[item], value, full, se, "+.1%") for item, value, full, se in closed.shown.itertuples()],
    )
    yield Charts(closed.charts())
