"""The formulas that are tried when none is given, and the choice among them."""

from collections.abc import Sequence

import pandas as pd

from bestand.assumptions.formula import parse_formula
from bestand.assumptions.glm import Fit, fit_glm
from bestand.assumptions.settings import Basis, Model
from bestand.common.errors import InputError
from bestand.common.words import Finding, finding
from bestand.tables.table import RateTable

_BY_AGE = ("1", "sex", "age", "sex + age", "bs(age, df=4)", "sex + bs(age, df=4)", "sex + bs(age, df=6)")
_BY_DURATION = ("1", "log(duration + 1)", "bs(duration, df=4)", "bs(duration, df=6)")


def candidates(model: Model, decrement: str, available: Sequence[str] | None) -> Sequence[str]:
    if model.formula is not None:
        return [model.formula]
    usual = (
        _BY_AGE if "mortality" in decrement else _BY_DURATION if "lapse" in decrement else _BY_AGE + _BY_DURATION[1:]
    )
    return [text for text in usual if available is None or set(parse_formula(text).variables) <= set(available)]


def variables_needed(
    model: Model, decrement: str, tables: Sequence[RateTable | None], available: Sequence[str] | None = None
) -> list[str]:
    """What the experience must be split by for this model and these tables."""
    names = [name for text in candidates(model, decrement, available) for name in parse_formula(text).variables]
    names += [axis for table in tables if table for axis in table.axes]
    return list(dict.fromkeys(names + ["age"] * bool(model.ages)))


def best_fit(
    cells: pd.DataFrame, formulas: Sequence[str], basis: Basis, reference: RateTable | None, findings: list[Finding]
) -> Fit:
    """The lowest BIC. The first formula must fit; of the others, those that do not are reported."""
    fits, failed = [fit_glm(cells, parse_formula(formulas[0]), basis, reference)], []
    for text in formulas[1:]:
        try:
            fits.append(fit_glm(cells, parse_formula(text), basis, reference))
        except InputError:
            failed.append(text)
    fits.sort(key=lambda fit: fit.bic)
    if len(formulas) > 1:
        findings.append(
            finding(
                "note",
                "No formula was given. {best} has the lowest BIC; next come: {others}.",
                "Es wurde keine Formel vorgegeben. {best} hat das kleinste BIC; es folgen: {others}.",
                best=fits[0].formula.text,
                others="; ".join(f"{fit.formula.text} (+{fit.bic - fits[0].bic:.0f})" for fit in fits[1:4]) or "–",
            )
        )
    if failed:
        findings.append(
            finding(
                "warning",
                "These formulas could not be fitted, as happens where a class has no events: {failed}. "
                "Give one as formula to see why.",
                "Diese Formeln ließen sich nicht anpassen, etwa weil eine Klasse keine Ereignisse hat: {failed}. "
                "Geben Sie eine als formula vor, um den Grund zu sehen.",
                failed="; ".join(failed),
            )
        )
    return fits[0]
