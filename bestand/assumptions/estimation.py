"""One decrement from experience to table: fit, test, close, and say what deserves a second look."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.charts import rate_charts
from bestand.assumptions.choice import best_fit, candidates, variables_needed
from bestand.assumptions.closing import close_table
from bestand.assumptions.doubts import fit_doubts, table_doubts, timing_doubts
from bestand.assumptions.experience import Experience, collapse, per_year
from bestand.assumptions.loebus import LoebusTest
from bestand.assumptions.settings import Model
from bestand.assumptions.verdict import judge
from bestand.common.charts import Chart, Charted
from bestand.common.errors import InputError, listing
from bestand.common.words import Finding, finding
from bestand.tables.table import RateTable


@dataclass(frozen=True, eq=False)
class Estimate(Charted):
    """A best-estimate table with its evidence.

    `rates` is the table with 95 % intervals, `cells` the experience with the events that it expects (`fitted`).
    `model` has the formula and the exposure that were used. `loebus` is None where nothing could be tested.
    """

    name: str
    table: RateTable
    rates: pd.DataFrame
    cells: pd.DataFrame
    coefficients: pd.Series
    covariance: pd.DataFrame
    deviance: float
    dispersion: float
    loebus: LoebusTest | None
    model: Model
    findings: tuple[Finding, ...]

    def summary(self) -> pd.DataFrame:
        """The coefficients, on the scale of the log force, with their standard errors."""
        return pd.DataFrame({"coefficient": self.coefficients, "standard_error": np.sqrt(np.diag(self.covariance))})

    def charts(self) -> list[Chart]:
        return rate_charts(self.name, self.cells, self.rates, self.model.exposure or "central")


def estimate(
    experience: Experience,
    model: Model | None = None,
    *,
    decrement: str = "mortality",
    name: str | None = None,
    reference: RateTable | None = None,
    test: RateTable | None = None,
) -> Estimate:
    """Fit `model`, with `reference` as the offset, and close its table.

    The Loebus test judges `test`, else `reference`, else the model refitted without the last calendar year.
    """
    model, name = model or Model(), name or decrement
    basis = model.exposure or experience.basis
    available = list(experience.cells)
    needed = [*variables_needed(model, decrement, [reference, test], available), f"{basis}_exposure"]
    if missing := [column for column in needed if column not in available]:
        raise InputError(f"the experience has no {listing(missing)}. Name it in by when you read the file.")
    findings = [*experience.findings, *timing_doubts(experience, basis)]
    cells = _within_ages(experience.cells, model, findings)

    # A history's cells are summed over what the model ignores. Cells from a file are fitted as they come.
    keys = variables_needed(model.model_copy(update={"ages": None}), decrement, [reference], available)
    fit = best_fit(
        collapse(cells, keys) if experience.observation else cells,
        candidates(model, decrement, available),
        basis,
        reference,
        findings,
    )
    mortality = "mortality" in decrement
    closed = close_table(fit, name, mortality=mortality, hold=model.beyond == "hold")
    loebus, verdict = judge(fit, cells, test or reference, model)

    exposure = cells[f"{basis}_exposure"]
    cells = cells.assign(fitted=exposure * per_year(np.minimum(closed.table.rates(cells), 1 - 1e-12), basis))
    if reference:
        cells["reference"] = exposure * per_year(reference.rates(cells), basis)
    findings += [
        verdict,
        *closed.findings,
        *fit_doubts(fit, cells),
        *table_doubts(fit, closed.rates, mortality=mortality),
    ]
    covariance = pd.DataFrame(fit.covariance, fit.coefficients.index, fit.coefficients.index)
    used = Model(
        **{key: getattr(model, key) for key in Model.model_fields} | {"formula": fit.formula.text, "exposure": basis}
    )
    return Estimate(
        name,
        closed.table,
        closed.rates,
        cells,
        fit.coefficients,
        covariance,
        fit.deviance,
        fit.dispersion,
        loebus,
        used,
        tuple(findings),
    )


def _within_ages(cells: pd.DataFrame, model: Model, findings: list[Finding]) -> pd.DataFrame:
    if not model.ages:
        return cells
    inside = cells["age"].between(*model.ages)
    if not inside.any():
        raise InputError(f"there is no exposure at ages = {list(model.ages)}. Widen them.")
    findings.append(
        finding(
            "note",
            "Only the ages {low} to {high} are used. Events at other ages: {events:,.0f}.",
            "Nur die Alter {low} bis {high} werden verwendet. Ereignisse in anderen Altern: {events:,.0f}.",
            low=model.ages[0],
            high=model.ages[1],
            events=cells["events"][~inside].sum(),
        )
    )
    return cells[inside]
