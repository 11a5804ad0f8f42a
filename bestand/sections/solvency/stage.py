"""The stage that values the closed-form model, and varies its inputs."""

from collections.abc import Iterator
from dataclasses import dataclass

from bestand.common import Finding, finding, joined, located
from bestand.sections.solvency.keys import SolvencySection
from bestand.sections.solvency.words import INPUTS
from bestand.study import Given
from bestand.valuation.solvency import Insurer, Solvency, Sweep, solvency, sweep
from bestand.valuation.solvency.insurer import Calibration, Particulars


@dataclass(frozen=True, eq=False)
class SolvencyResult:
    model: Solvency
    sweeps: list[Sweep]


def solvency_of(given: Given) -> Solvency:
    section = given[SolvencySection]
    inputs = section.model_dump(include=section.model_fields_set & set(Insurer.model_fields))
    with located("[solvency]:"):
        return solvency(Insurer(**inputs))


def value_solvency(given: Given) -> SolvencyResult:
    section, model = given[SolvencySection], solvency_of(given)
    varied = {"rate": section.rates, "bond_duration": section.bond_durations, "equity_quota": section.equity_quotas}
    sweeps = [sweep(model.insurer, key, levels) for key, levels in varied.items() if levels]
    remarks = [entry for swept in sweeps for entry in swept.findings]
    given.note("solvency", *_defaults(section), *model.findings, *remarks)
    return SolvencyResult(model, sweeps)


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
