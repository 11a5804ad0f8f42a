"""The model of an assumption: a given formula, or the best that a search finds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.decrements import Kind
from bestand.assumptions.fit.fitted import Fit
from bestand.assumptions.fit.formula import MOST_CLASSES, parse_formula
from bestand.assumptions.fit.glm import Glm
from bestand.assumptions.fit.procedure import Procedure
from bestand.assumptions.fit.sample import years_held_out
from bestand.assumptions.settings import Model
from bestand.common import Finding, InputError, finding, formula_words, say
from bestand.tables.table import RateTable

_IN_CLAIM = ("select(duration, 1)", "select(duration, 2)", "select(duration, 5)")
_BY_MONTH = ("log(month + 1)", "bs(log(month + 1), df=4)", "bs(log(month + 1), df=6)")
CRITERIA = {"bic": say("BIC"), "years": say("deviance on held-out years")}


@dataclass(frozen=True, eq=False)
class Choice:
    """`scores` has each formula that was tried, the best first, with how far it lies behind the best."""

    fit: Fit
    scores: pd.Series
    findings: tuple[Finding, ...]


def variables_of(model: Model, kind: Kind, tables: Sequence[RateTable | None]) -> tuple[list[str], list[str]]:
    """What the experience must be split by for this model and these tables, and what it should be split by too."""
    formulas = [text for text in (model.formula, *model.compare) if text is not None]
    needed = [name for text in formulas for name in parse_formula(text).variables]
    needed += [axis for table in tables if table for axis in table.axes]
    needed += [*model.attributes, *(model.segments or ())]
    by_year = model.choose == "years" or model.year_weights
    scales = {"duration": model.selection, "age": model.ages or model.key_ages, "year": by_year}
    needed += [name for name, asked_for in scales.items() if asked_for]
    usual = [name for text in kind.formulas for name in parse_formula(text).variables]
    usual += [*kind.attributes, "duration"] if kind.in_claim else kind.attributes
    return list(dict.fromkeys(needed)), list(dict.fromkeys(usual if model.formula is None else ()))


def completed(formula: str, fixed: Sequence[str]) -> str:
    """With each of the terms `fixed`, unless the formula has its variable."""
    used = parse_formula(formula).variables
    return _joined([formula, *(term for term in fixed if parse_formula(term).variables[0] not in used)])


def search(sample: pd.DataFrame, procedure: Procedure, fixed: Sequence[str]) -> Choice:
    """Vary one part of the formula at a time, until no change improves the score. All are fitted to the same cells."""
    model = procedure.model
    parts = _parts(sample, procedure, fixed)
    keys = [name for part in parts for text in part if text for name in parse_formula(text).variables]
    cells = sample if procedure.kept is None else procedure.summed(sample, keys)
    best = [part[0] for part in parts]
    fits = {_joined(best): procedure.fit(cells, _joined(best), summed=False)}
    if all(len(part) == 1 for part in parts):
        return Choice(fits[_joined(best)], pd.Series(dtype=float), ())
    yearly = sample if procedure.kept is None or model.choose == "bic" else procedure.summed(sample, [*keys, "year"])
    if model.choose == "years" and yearly["year"].nunique() < 2:
        raise InputError(say('choose = "years" needs two calendar years or more. Use "bic".'))
    scores: dict[str, float] = {}

    def score(terms: Sequence[str]) -> float:
        if (text := _joined(terms)) not in scores:
            try:
                fit = fits[text] = fits.get(text) or procedure.fit(cells, text, summed=False)
                assert isinstance(fit, Glm)
                scores[text] = fit.bic if model.choose == "bic" else _held_out_deviance(yearly, fit, procedure)
            except InputError:
                scores[text] = np.inf
        return scores[text]

    before = None
    while best != before:
        before = best
        for at, part in enumerate(parts):
            best = min([best, *([*best[:at], term, *best[at + 1 :]] for term in part)], key=score)
    ranked = pd.Series(scores).sort_values(kind="stable")
    if not np.isfinite(ranked.iloc[0]):
        raise InputError(say('no formula can be fitted with a year held out. Use choose = "bic".'))
    behind = ranked[np.isfinite(ranked)] - ranked.iloc[0]
    return Choice(fits[_joined(best)], behind, tuple(_explain(behind, ranked.index[~np.isfinite(ranked)], model)))


def _parts(sample: pd.DataFrame, procedure: Procedure, fixed: Sequence[str]) -> list[Sequence[str]]:
    """The alternatives for each part of the formula."""
    model, kind = procedure.model, procedure.kind
    taken = {name for term in fixed for name in parse_formula(term).variables}
    taken |= {"duration"} if procedure.by_month else set()
    base = [text for text in kind.formulas if set(parse_formula(text).variables) <= set(sample) - taken]
    taken |= {name for text in base for name in parse_formula(text).variables}
    parts: list[Sequence[str]] = [base, *([term] for term in fixed)]
    if procedure.by_month:
        parts.append(_BY_MONTH)
    if kind.in_claim and "duration" in sample and "duration" not in taken:
        parts.append(["", *_IN_CLAIM])
        taken.add("duration")
    for name in dict.fromkeys([*kind.attributes, *model.attributes]):
        if name in sample and name not in taken and name.isidentifier() and (count := sample[name].nunique()) > 1:
            curve = [name, f"bs({name}, df=4)"] if count > MOST_CLASSES else [f"C({name})"]
            parts.append(["", *(curve if pd.api.types.is_numeric_dtype(sample[name]) else [name])])
    return parts


def _joined(terms: Sequence[str]) -> str:
    given = [term for term in terms if term]
    return " + ".join(given[1:] if given[0] == "1" and len(given) > 1 else given)


def _held_out_deviance(sample: pd.DataFrame, fit: Fit, procedure: Procedure) -> float:
    total = 0.0
    for others, year in years_held_out(sample):
        total += procedure.fit(others, fit.formula.text, summed=False).deviance_on(year)
    return total / fit.unit


def _explain(behind: pd.Series, failed: Sequence[str], model: Model) -> Iterator[Finding]:
    best = formula_words(behind.index[0])
    others = formula_words("; ".join(f"{text} (+{gap:.0f})" for text, gap in behind.iloc[1:4].items()) or "–")
    message = say("No formula was given. {best} is best by {criterion}; next come: {others}.")
    yield finding("note", message, best=best, criterion=CRITERIA[model.choose], others=others)
    if len(failed):
        message = say("The data do not support these formulas: {failed}. Give one as formula to see why.")
        yield finding("note", message, failed="; ".join(failed))
