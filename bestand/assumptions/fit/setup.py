"""From the settings to the first fit: the family, the terms that every model gets, and the method."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import Experience
from bestand.assumptions.experience.months import MONTH
from bestand.assumptions.fit.choice import Choice, completed, search
from bestand.assumptions.fit.columns import choose_columns
from bestand.assumptions.fit.dynamic_lapse import SPREAD, Spreads
from bestand.assumptions.fit.family import Family
from bestand.assumptions.fit.formula import parse_formula
from bestand.assumptions.fit.graduation.graduate import can_graduate
from bestand.assumptions.fit.procedure import Procedure
from bestand.assumptions.settings import Model
from bestand.common import Finding, InputError, finding, joined, listing, say, term
from bestand.tables.building import mesh
from bestand.tables.table import RateTable


def family_of(experience: Experience, model: Model, reference: RateTable | None, spreads: Spreads | None) -> Family:
    basis = model.exposure or ("initial" if model.link else experience.basis)
    if model.link and basis == "central":
        raise InputError(say('a link is for the binomial model. Remove it, or set exposure = "initial".'))
    if model.credibility and not reference:
        raise InputError(say("credibility needs a table to lean on. Name a reference."))
    if model.credibility and reference and experience.outcome and experience.outcome not in reference.axes:
        message = say("for credibility, the reference needs a rate for each {outcome}. Add that column.")
        raise InputError(message.format(outcome=experience.outcome))
    if spreads and model.link == "logit":
        raise InputError(say("the spread acts on the force, so it does not go with the logit. Remove link."))
    return Family(basis, model.link or ("logit" if experience.choices and not spreads else "cloglog"), reference)


def averaged_reference(
    table: RateTable, exposure: pd.DataFrame, experience: Experience, findings: list[Finding]
) -> RateTable:
    """`table` averaged over the axes that `experience` lacks, by the `exposure` that it was fitted on.

    A graduation picks its own axes, so the study may never have asked for them.
    """
    if not (lacking := [axis for axis in table.axes if axis not in experience.cells and axis in exposure]):
        return table
    axes = {axis: levels for axis, levels in table.axes.items() if axis not in lacking}
    shares = exposure.groupby(lacking, as_index=False)["exposure"].sum()
    shares["exposure"] /= shares["exposure"].sum()
    q = sum(row["exposure"] * table.find(mesh(axes) | row) for row in shares.to_dict("records"))
    message = say(
        "The reference {name} goes by {columns}, which this experience lacks. It is averaged over that, as its own "
        "exposure is mixed."
    )
    findings.append(finding("note", message, name=table.name, columns=joined(list(map(term, lacking)))))
    return RateTable(table.name, axes, np.asarray(q), table.hold - set(lacking))


def check_columns(experience: Experience, needed: Sequence[str], model: Model, family: Family) -> None:
    if f"{family.basis}_exposure" not in experience.cells:
        message = say('the experience has no {basis} exposure. Set exposure = "{other}".')
        raise InputError(message.format(basis=family.basis, other=experience.basis))
    if missing := [column for column in needed if column not in experience.cells]:
        message = say("the experience has no {columns}. Use columns that were read as attributes.")
        raise InputError(message.format(columns=listing(missing)))
    if model.weight == "amount" and "event_amount" not in experience.cells:
        raise InputError(say("the experience has no amounts. Read the file with amounts=True."))
    if experience.by_month:
        _check_months(model, family)


def fixed_terms(procedure: Procedure, outcome: str | None) -> list[str]:
    """The terms that every formula gets."""
    selection = procedure.model.selection
    wanted = {f"C({outcome})": outcome, SPREAD: procedure.with_spreads, f"select(duration, {selection})": selection}
    return [text for text, is_wanted in wanted.items() if is_wanted]


def first_fit(sample: pd.DataFrame, procedure: Procedure, outcome: str | None) -> Choice:
    """The given formula, else the search that `choose` asks for, else a graduation. That needs events to smooth."""
    model, fixed = procedure.model, fixed_terms(procedure, outcome)
    if model.formula is not None:
        formula = parse_formula(model.formula)
        if model.selection and "duration" in formula.variables and formula.selection != model.selection:
            raise InputError(say("the formula has duration already. Remove it, or remove selection."))
        return Choice(procedure.fit(sample, completed(model.formula, fixed)), pd.Series(dtype=float), ())
    if "choose" in model.model_fields_set or not can_graduate(sample, procedure.family):
        return search(sample, procedure, fixed)
    return choose_columns(sample, procedure, outcome, fixed_terms(procedure, None))


def _check_months(model: Model, family: Family) -> None:
    if family.basis != "central":
        raise InputError(say('step = "month" fits a force on central exposure. Remove exposure and link.'))
    if model.selection or model.credibility:
        raise InputError(say('step = "month" does not go with selection or credibility. Remove that.'))
    for text in filter(None, (model.formula, *model.compare)):
        if MONTH not in (variables := parse_formula(text).variables) or "duration" in variables:
            message = say(
                "with step = \"month\", the formula '{text}' must have month in the place of duration, as in "
                "'age + log(month + 1)'."
            )
            raise InputError(message.format(text=text))
