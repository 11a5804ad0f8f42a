"""The report's words and tables on one fitted model: what it is, how well it fits, and what else was tried."""

import re
from collections.abc import Iterator

import pandas as pd

from bestand.assumptions import Estimate
from bestand.assumptions.charts import axis_name
from bestand.assumptions.checks.comparison import Comparison
from bestand.assumptions.checks.residuals import shared_level
from bestand.assumptions.experience.experience import totals
from bestand.assumptions.fit.choice import CRITERIA
from bestand.common import Text, capital, formula_words, joined, say, term
from bestand.reports.content import Cell, Number, Table
from bestand.sections import names

BASES = {"central": say("central"), "initial": say("initial")}
_FREEDOM = say("Degrees of freedom")
_SHAPES = {
    "curve": say("curve in {axis}"),
    "log_curve": say("curve in log {axis}"),
    "log": say("log {axis}"),
    "single": say("each single {axis}"),
}
_PARTS = {"free": say("free terms"), "noise": say("noise, which is not in the table")}


def description(entry: Estimate) -> Text:
    model, basis = entry.model, entry.model.exposure or "central"
    sums = totals(entry.cells, (), entry.experience.outcome).iloc[0]
    counted = say("{years:,.0f} choices") if entry.experience.choices else say("{years:,.0f} years of {basis} exposure")
    start, end = entry.period or (None, None)
    method = say("A {family} GLM with the formula “{formula}”")
    if entry.parts is not None:
        method = say("A penalised {family} model, “{formula}”, with its smoothing chosen by REML")
    family = "Poisson" if basis == "central" else say("binomial")
    return say(
        "{method}{offset} is fitted{weight} to {events:,.0f} events in {base}{period}. Its deviance is "
        "{deviance:,.1f}. The table is in tables/{name}.csv.{monthly}",
        method=method.format(family=family, formula=formula_words(model.formula or "")),
        offset=say(", relative to the reference table,") if "reference" in entry.cells else "",
        weight=say(" by amount") if model.weight == "amount" else "",
        events=sums["events"],
        base=counted.format(years=sums[f"{basis}_exposure"], basis=BASES[basis]),
        period=say(" from {start} to {end}", start=start, end=end) if start else "",
        deviance=entry.deviance,
        name=entry.name,
        monthly=""
        if entry.monthly is None
        else say(" It is compounded from the months in tables/{name}.monthly.csv.", name=entry.name),
    )


def model_tables(entry: Estimate) -> Iterator[Table]:
    if entry.interactions or any(residual.p_values for residual in entry.residuals.values()):
        yield _residuals(entry)
    if entry.comparison:
        yield _comparison(entry, entry.comparison)
    if len(entry.candidates) > 1:
        criterion = CRITERIA[entry.model.choose] if entry.parts is None else say("the REML criterion")
        behind = say("Behind the best, by {name}", name=criterion)
        rows: list[list[Cell]] = [
            [formula_words(text), Number(gap, ",.1f")] for text, gap in entry.candidates.head(6).items()
        ]
        yield Table(say("The best formulas"), [say("Formula"), behind], rows)
    yield _coefficients(entry) if entry.parts is None else _parts(entry.parts)


def p_value(p: float | None) -> Cell:
    return Number(p, ".4f", least=1e-4)


def _residuals(entry: Estimate) -> Table:
    """Along each column, and then for each pair of columns."""
    rows: list[list[Cell]] = [
        [
            capital(axis_name(name, entry.experience)),
            Number(len(residual.groups)),
            Number(residual.chi_square, ",.1f"),
            Number(residual.freedom),
            *map(p_value, (residual.chi_square_p, residual.signs_p, residual.runs_p)),
        ]
        for name, residual in entry.residuals.items()
        if residual.p_values
    ]
    for test in entry.interactions:
        pair = capital(joined([axis_name(name, entry.experience) for name in test.columns], " × "))
        statistic = [Number(None), Number(test.chi_square, ",.1f"), Number(test.freedom)]
        rows.append([pair, *statistic, *map(p_value, (test.p_value, None, None))])
    level = shared_level(entry.residuals, len(entry.interactions), entry.model.significance)
    caption = say("Tests of the residuals; a pattern is a p-value below {level:.4f}", level=level)
    return Table(caption, [say("By"), say("Groups"), "χ²", _FREEDOM, "p (χ²)", say("p (signs)"), say("p (runs)")], rows)


def _comparison(entry: Estimate, comparison: Comparison) -> Table:
    held_out = say("Deviance on held-out years") if comparison.by_year else say("Deviance on held-out halves")
    keys: list[Cell] = [say("Mean rate")]
    if comparison.axis:
        axis = axis_name(comparison.axis, entry.experience)
        keys = [say("Rate at {axis} {value}", axis=axis, value=str(value)) for value in comparison.rates]
    rows: list[list[Cell]] = [
        [
            formula_words(text),
            *(_number(score, ",.1f") for score in comparison.scores.loc[text]),
            *(Number(rate, ".3%") for rate in comparison.rates.loc[text]),
        ]
        for text in comparison.scores.index
    ]
    caption = say("The model in use, and other formulas; a lower AIC or deviance is better")
    return Table(caption, [say("Formula"), _FREEDOM, "AIC", held_out, *keys], rows)


def _parts(parts: pd.DataFrame) -> Table:
    rows: list[list[Cell]] = [
        [capital(_part(str(name))), _number(part["sigma"], ".3f"), _number(part["freedom"], ".1f")]
        for name, part in parts.iterrows()
    ]
    rows.append([names.TOTAL, Number(None), Number(parts["freedom"].sum(), ".1f")])
    headers: list[Cell] = [say("Part"), "σ", say("Effective degrees of freedom")]
    return Table(say("The parts of the graduation"), headers, rows, total=True)


def _part(name: str) -> Text:
    def factor(text: str) -> Text:
        match = re.fullmatch(r"(\w+)\((\w+)\)", text)
        return _SHAPES[match[1]].format(axis=term(match[2])) if match else term(text)

    return _PARTS.get(name) or joined([factor(text) for text in name.split(":")], " × ")


def _number(value: float, spec: str) -> Cell:
    return Number(None if pd.isna(value) else value, spec)


def _coefficients(entry: Estimate) -> Table:
    headers = [say("Term"), say("Coefficient"), names.FIGURES["option_cost_se"]]
    rows: list[list[Cell]] = [
        [_term(name), *(Number(value, ".4f") for value in row)] for name, row in entry.summary().iterrows()
    ]
    of_odds, of_force = say("Coefficients of the log odds"), say("Coefficients of the log force")
    return Table(of_odds if entry.model.link == "logit" else of_force, headers, rows)


def _term(name: str) -> Text:
    """A column of the design in words, where it has one of the usual forms."""
    if name == "Intercept":
        return say("constant")
    if re.search(r"(?<=[\w)\]]):(?![^\[]*\])", name):
        return joined([_term(part) for part in re.split(r":(?![^\[]*\])", name)], " × ")
    if match := re.fullmatch(r"(?:bs|cr)\((\w+)[^\[]*\)\[(\d+)\]", name):
        return say("{axis}: spline {n}", axis=term(match[1]), n=int(match[2]) + 1)
    if match := re.fullmatch(r"select\(duration, \d+\)\[T\.(\d+)\]", name):
        return say("selection: year {n}", n=int(match[1]) + 1)
    if match := re.fullmatch(r"(?:C\()?(\w+)\)?\[(?:T\.)?(.*)\]", name):
        return joined([term(match[1]), term(match[2])], ": ")
    return formula_words(name)
