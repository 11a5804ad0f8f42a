"""The section [solvency]: its keys, its stage and its figures."""

from collections.abc import Iterator
from typing import Annotated, Any

from bestand.common.errors import located
from bestand.common.settings import Share
from bestand.common.words import Finding, finding, joined
from bestand.reports.results import Results
from bestand.reports.solvency_words import INPUTS
from bestand.valuation.definitions.values import ONE_OR_MORE, Interest
from bestand.valuation.solvency import Insurer, Solvency, solvency, sweep
from bestand.valuation.solvency.insurer import Calibration, Duration, Particulars
from bestand.valuation.solvency.sensitivities import LINES


class SolvencySection(Insurer):
    rates: Annotated[tuple[Interest, ...], ONE_OR_MORE] = tuple(step / 1000 for step in range(61))
    bond_durations: Annotated[tuple[Duration, ...], ONE_OR_MORE] = tuple(step / 5 for step in range(10, 91))
    equity_quotas: Annotated[tuple[Share, ...], ONE_OR_MORE] = tuple(step / 100 for step in range(31))


def solvency_of(section: SolvencySection) -> Solvency:
    given = section.model_dump(include=section.model_fields_set & set(Insurer.model_fields))
    with located("[solvency]:"):
        return solvency(Insurer(**given))


def value_solvency(section: SolvencySection, results: Results) -> None:
    results.solvency = result = solvency_of(section)
    levels = {"rate": section.rates, "bond_duration": section.bond_durations, "equity_quota": section.equity_quotas}
    results.solvency_sweeps = [sweep(result.insurer, key, own) for key, own in levels.items() if own]
    remarks = [entry for own in results.solvency_sweeps for entry in own.findings]
    results.note("solvency", *_defaults(section), *result.findings, *remarks)


def _defaults(section: SolvencySection) -> Iterator[Finding]:
    """The defaults are the published example's. For the company's own data, that is a warning."""
    if keys := [key for key in Particulars.model_fields if key not in section.model_fields_set]:
        yield finding(
            "warning",
            "These data are those of the published example, not your company's: {keys}.",
            keys=joined([INPUTS[key] for key in keys], "; "),
        )
    if keys := [key for key in Calibration.model_fields if key not in section.model_fields_set]:
        yield finding(
            "note",
            "Not given, and so as in the published example: {keys}.",
            keys=joined([INPUTS[key] for key in keys], "; "),
        )


def solvency_figures(results: Results) -> dict[str, Any]:
    if not (result := results.solvency):
        return {}
    stresses = {
        name: {
            "scr": stress.scr,
            "diversification": stress.diversification,
            "rate_move": stress.rate_move,
            "charges": stress.charges,
            "put": stress.after.put,
            "shareholder_surplus": stress.after.shareholders,
        }
        for name, stress in (("down", result.down), ("up", result.up))
    }
    tables = {own.key: own.table.reindex(columns=list(LINES)).reset_index() for own in results.solvency_sweeps}
    sweeps = {key: rows.astype(object).where(rows.notna(), None).to_dict("records") for key, rows in tables.items()}
    return {"solvency": {**result.figures(), "stresses": stresses, "sensitivities": sweeps}}
