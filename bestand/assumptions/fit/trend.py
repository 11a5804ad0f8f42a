"""A mortality trend from a population's deaths and year-end counts: an age-period Poisson GLM."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

from bestand.assumptions.settings import Span, YearWeights
from bestand.common import Finding, InputError, Problems, finding, joined, listing, say, term
from bestand.common.arrays import FloatArray
from bestand.files.columns import AGE, SEX, YEAR, Column
from bestand.files.genesis import OPEN_AGE, read_counts, read_export
from bestand.files.grid import Grid, Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source
from bestand.tables.trend import Trend, old_ages, sign_findings

_DEATHS = Column("deaths", "number", "Gestorbene Sterbefälle Todesfälle Tote", required=True, low=0)
_POPULATION = Column("population", "number", "Bevölkerung Bevölkerungsstand Einwohner", required=True, low=0)
_KEYS = ["sex", "age", "year"]
_GENESIS_KEYS = {"sheet", "encoding", "separator"}
_FEWEST_YEARS = 3
_KNOT_SPACING = 10  # years of age
_SETTLED_AGE = 60  # from here on few people migrate
_LEAST_JUMP = 0.005
_PANDEMIC = range(2020, 2024)


class TrendModel(Layout):
    """Which calendar years and ages are fitted (both ends count): by default all that both files cover."""

    years: Span | None = None
    ages: Span | None = None
    year_weights: YearWeights = Field(default_factory=dict)
    """On each year's share of the likelihood. A year that is not named has the weight 1, and 0 leaves one out."""


def estimate_trend(
    deaths: Tabular, population: Tabular, settings: TrendModel | None = None, *, name: str = "trend"
) -> Trend:
    """For each sex, log μ(x, t) = a(x) − b(x)·t, with a free level a and a natural cubic spline b.

    The central exposure of a year is the mean of the populations at its two ends. F is the fall of log q that b
    brings in the middle of the period. The result's `sources` are those of `deaths` and `population`.
    """
    settings = settings or TrendModel()
    problems, counts, sources = Problems(), [], []
    for source, column in ((deaths, _DEATHS), (population, _POPULATION)):
        with problems.gather():
            frame, account = _read(source, column, settings)
            counts.append(frame.set_index(_KEYS)[column.name].sort_index())
            sources.append(account)
    problems.stop_if_any()
    died, alive = counts
    weights = _weights(died, alive, settings)
    years, ages = range(weights.index[0], weights.index[-1] + 1), _ages(died, alive, weights.index, settings)
    message = say(
        "{name}: fitted to the years {first} to {last} and the ages {low} to {high}. Open age classes and "
        "unknown ages are left out."
    )
    findings = [finding("note", message, name=name, first=years[0], last=years[-1], low=ages[0], high=ages[-1])]
    if weighted := sorted(item for item in settings.year_weights.items() if item[1] != 1):
        each = joined([say("{year} with {weight:.0%}", year=year, weight=weight) for year, weight in weighted])
        findings.append(finding("note", "{name}: some years count less than the others: {each}.", name=name, each=each))
    rates, observed = [], {}
    in_use = weights.index - years[0]
    for sex in sorted({*died.index.unique("sex"), *alive.index.unique("sex")}):
        events = _matrix(died, sources[0], sex, ages, years, weights.index)
        year_ends = range(years[0] - 1, years[-1] + 1)
        ends = _matrix(alive, sources[1], sex, ages, year_ends, weights.index.union(weights.index - 1))
        exposure = (ends[:, :-1] + ends[:, 1:]) / 2
        observed[sex] = events[:, in_use], exposure[:, in_use]
        _check(*observed[sex], sex, ages)
        trend, error, dispersion = _fit(*observed[sex], weights)
        rates.append(pd.DataFrame({"sex": sex, "age": ages, "trend": trend, "standard_error": error}))
        message = say(
            "{name}, {sex}: the dispersion is {dispersion:.1f}, which widens the standard errors {root:.1f}-fold."
        )
        findings.append(finding("note", message, name=name, sex=term(sex), dispersion=dispersion, root=dispersion**0.5))
        findings += _population_findings(events, ends, sex, ages, years, sources[1])
    frame = pd.concat(rates, ignore_index=True)
    findings += [*_pandemic_findings(frame, observed, weights, ages), *sign_findings(frame)]
    return Trend(name, frame, findings=tuple(findings), sources=tuple(sources))


def _read(source: Tabular, column: Column, settings: TrendModel) -> tuple[pd.DataFrame, Source]:
    grid = read_grid(source, settings)
    if export := read_export(grid):
        frame, account = read_counts(export, column.name, year_end=column is _POPULATION)
        given = settings.model_dump(include=set(Layout.model_fields), exclude_defaults=True)
        if idle := sorted(given.keys() - _GENESIS_KEYS):
            message = say("{file} is a GENESIS export, to which {keys} does not apply.")
            ignored = finding("warning", message, file=grid.name, keys=listing(idle))
            account = replace(account, findings=(*account.findings, ignored))
        return frame, account
    other = (_POPULATION if column is _DEATHS else _DEATHS).name
    layout = settings.model_copy(update={"columns": {key: to for key, to in settings.columns.items() if key != other}})
    is_open = grid.cells.astype("str").apply(lambda texts: texts.str.fullmatch(OPEN_AGE)).any(axis=1).to_numpy()
    widths = None if grid.widths is None else grid.widths[~is_open]
    single = Grid(grid.name, grid.cells[~is_open], widths, findings=grid.findings)
    records = Records(single, [SEX.needed(), AGE.needed(), YEAR.needed(), column], layout)
    reason = say("an earlier row has the same year, sex and age")
    records.reject(records.frame.duplicated(_KEYS), column.name, reason, say("Sum them, or remove one."))
    if is_open.any():
        message = say("{file}: rows left out as open age classes: {count:,}.")
        records.findings.append(finding("note", message, file=grid.name, count=int(is_open.sum())))
    frame, account = records.finish()
    return frame.astype({"sex": "str", "age": np.int64, "year": np.int64}), account


def _weights(died: pd.Series, alive: pd.Series, settings: TrendModel) -> pd.Series:
    """By year, for those that have deaths, both year ends and a weight above 0."""
    with_deaths, ends = died.index.unique("year"), alive.index.unique("year")
    years = _within("years", max(with_deaths.min(), ends.min() + 1), min(with_deaths.max(), ends.max()), settings.years)
    if len(years) < _FEWEST_YEARS:
        message = say(
            "a trend needs {least} years or more with deaths and with the population at both ends, but there "
            "are {count}. Use longer series."
        )
        raise InputError(message.format(least=_FEWEST_YEARS, count=len(years)))
    if unknown := sorted(settings.year_weights.keys() - set(years)):
        message = say("year_weights names {years}, but the trend is fitted to {first} to {last}. Correct it.")
        raise InputError(message.format(years=listing(unknown), first=years[0], last=years[-1]))
    weights = pd.Series({year: settings.year_weights.get(year, 1.0) for year in years}, dtype=float)
    if (count := int((weights > 0).sum())) < _FEWEST_YEARS:
        message = say("a trend needs {least} years or more, but year_weights leaves {count}. Use more years.")
        raise InputError(message.format(least=_FEWEST_YEARS, count=count))
    return weights[weights > 0]


def _ages(died: pd.Series, alive: pd.Series, years: pd.Index, settings: TrendModel) -> range:
    """Those that all of the years have."""
    used = [
        counts.index[counts.index.isin(needed, level="year")].to_frame(index=False).groupby(["sex", "year"])["age"]
        for counts, needed in ((died, years), (alive, years.union(years - 1)))
    ]
    spans = pd.concat([ages.agg(["min", "max"]) for ages in used])
    if spans.empty or spans["min"].max() > spans["max"].min():
        raise InputError(say("there is no age that both files have in all years. Narrow them with years = [from, to]."))
    return _within("ages", spans["min"].max(), spans["max"].min(), settings.ages)


def _within(key: str, low: float, high: float, chosen: tuple[int, int] | None) -> range:
    if not low <= high:
        return range(0)
    if chosen and (chosen[0] < low or chosen[1] > high):
        message = say("{key} = {span} reaches beyond the files, which together cover {low} to {high}. Narrow it.")
        raise InputError(message.format(key=key, span=list(chosen), low=low, high=high))
    first, last = chosen or (int(low), int(high))
    return range(first, last + 1)


def _matrix(
    counts: pd.Series, source: Source, sex: str, ages: range, years: range, needed: Collection[int]
) -> FloatArray:
    """By age and year. Only the years that are not `needed` may have gaps."""
    found = counts.reindex(pd.MultiIndex.from_product([[sex], ages, years]))
    if (gaps := found.isna() & found.index.isin(needed, level=2)).any():
        _, age, year = found.index[gaps][0]
        message = say(
            "{file}: there is no value of {name} for sex {sex}, age {age} in {year}. Add it, or narrow ages or years."
        )
        raise InputError(message.format(file=source.name, name=counts.name, sex=sex, age=age, year=year))
    return found.to_numpy(dtype=float).reshape(len(ages), len(years))


def _check(events: FloatArray, exposure: FloatArray, sex: str, ages: range) -> None:
    for bad, problem in (
        ((exposure == 0).any(axis=1), say("there is a year with no population")),
        ((events > 0).sum(axis=1) < 2, say("fewer than two years have deaths")),
        (events.sum(axis=1) > 2 * exposure.sum(axis=1), say("the deaths far exceed the population")),
    ):
        if bad.any():
            message = say(
                "for sex {sex} at age {ages}, {problem}. Check the files, or narrow the ages with ages = [from, to]."
            )
            raise InputError(message.format(sex=sex, ages=listing(np.asarray(ages)[bad]), problem=problem))


def _fit(events: FloatArray, exposure: FloatArray, weights: pd.Series) -> tuple[FloatArray, FloatArray, float]:
    """F by age, its standard error, and Pearson's dispersion, at least 1. `weights` are by calendar year."""
    from patsy import cr
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    ages, years = events.shape
    knots = max(3, round(ages / _KNOT_SPACING) + 1)
    spline = np.asarray(cr(np.arange(ages), df=knots)) if ages > knots else np.eye(ages)
    middle = np.average(weights.index, weights=weights)
    elapsed = weights.index.to_numpy()[:, None] - middle
    design = np.hstack([np.kron(np.eye(ages), np.ones((years, 1))), np.kron(spline, -elapsed)])
    start = np.append(np.log(events.sum(axis=1) / exposure.sum(axis=1)), np.zeros(spline.shape[1]))
    model = GLM(events.ravel(), design, Poisson(), exposure=exposure.ravel(), var_weights=np.tile(weights, ages))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what statsmodels warns of is checked here
        result = model.fit(start_params=start, tol_criterion="params", atol=1e-9)
    if not result.converged:
        message = say("the fit of the trend does not converge. Narrow it to ages with more deaths: ages = [from, to].")
        raise InputError(message)
    dispersion = max(1.0, float(result.pearson_chi2 / result.df_resid / weights.mean()))
    mu = np.exp(result.params[:ages])  # e^a(x), in the middle of the period
    slope = spline @ result.params[ages:]  # b(x)
    slope_variance = ((spline @ result.cov_params()[ages:, ages:]) * spline).sum(axis=1) * dispersion
    to_q = mu / np.expm1(mu)  # d log q / d log μ
    return to_q * slope, to_q * np.sqrt(slope_variance), dispersion


def _pandemic_findings(
    rates: pd.DataFrame, observed: dict[str, tuple[FloatArray, FloatArray]], weights: pd.Series, ages: range
) -> Iterator[Finding]:
    """`observed` has each sex's deaths and exposure, by age and by the years of `weights`."""
    ordinary = ~weights.index.isin(_PANDEMIC)
    if ordinary.all():
        return
    old = old_ages(rates)
    comparison = say("Too little remains without them to compare.")
    if ordinary.sum() >= _FEWEST_YEARS:
        with suppress(InputError):  # the other years may have too few deaths
            means = []
            for sex, (events, exposure) in observed.items():
                _check(events[:, ordinary], exposure[:, ordinary], sex, ages)
                without, _, _ = _fit(events[:, ordinary], exposure[:, ordinary], weights[ordinary])
                rows = old[old["sex"] == sex]
                figures = {"mean": rows["trend"].mean(), "without": without[rows["age"] - ages[0]].mean()}
                means.append(say("{sex} {mean:.2%}, and {without:.2%} without them", sex=term(sex), **figures))
            comparison = say(
                "The mean trend at the ages {low} to {high}: {means}.",
                low=old["age"].min(),
                high=ages[-1],
                means=joined(means, "; "),
            )
    message = say(
        "The fit includes years of the pandemic, whose excess deaths distort a trend: {years}. {comparison} "
        "To leave them out, set year_weights = {cure}."
    )
    years = weights.index[~ordinary]
    cure = "{ " + ", ".join(f"{year} = 0" for year in years) + " }"
    yield finding("warning", message, years=listing(years), comparison=comparison, cure=cure)


def _population_findings(
    events: FloatArray, ends: FloatArray, sex: str, ages: range, years: range, source: Source
) -> Iterator[Finding]:
    """Years in which the older cohorts change by far more than their deaths and their usual migration explain."""
    if len(ages) < 2:
        return
    older = np.asarray(ages[:-1]) >= (_SETTLED_AGE if ages[-1] >= _SETTLED_AGE + 5 else 0)
    cohort_deaths = (events[:-1] + events[1:]) / 2
    before = ends[:-1, :-1][older].sum(axis=0)
    after = (ends[1:, 1:] + cohort_deaths)[older].sum(axis=0)
    migration = after / np.maximum(before, 1) - 1
    jump = migration - np.nanmedian(migration)
    for at in np.flatnonzero(np.abs(jump) > max(_LEAST_JUMP, 6 * np.nanmedian(np.abs(jump)))):
        message = say(
            "{file}, {sex}: in {year} the population jumps by {change:+.1%} beyond what deaths explain, as it does "
            "after a census. That distorts the trend; years = [from, to] can keep to one side of it."
        )
        yield finding("warning", message, file=source.name, sex=term(sex), year=years[at], change=jump[at])
    if np.nansum(ends[-1]) > 1.3 * np.nansum(ends[-2]):  # a plain file may give its open class as a bare number
        message = say(
            "{file}, {sex}: age {age} has far more people than the age before. "
            "If it is an open class, leave it out with ages."
        )
        yield finding("warning", message, file=source.name, sex=term(sex), age=ages[-1])
