from typing import Any

from bestand.common import say
from bestand.sections.solvency.chapter import chapter, summary
from bestand.sections.solvency.keys import SolvencySection
from bestand.sections.solvency.stage import SolvencyResult, solvency_of, value_solvency
from bestand.study import Chapter, Section, Study
from bestand.valuation.solvency.sensitivities import LINES


def _figures(study: Study) -> dict[str, Any]:
    result, varied = study[SolvencyResult].model, study[SolvencyResult].sweeps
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
    tables = {swept.key: swept.table.reindex(columns=list(LINES)).reset_index() for swept in varied}
    sweeps = {key: rows.astype(object).where(rows.notna(), None).to_dict("records") for key, rows in tables.items()}
    return {"solvency": {**result.figures(), "stresses": stresses, "sensitivities": sweeps}}


SOLVENCY = Section(
    name="solvency",
    keys={"solvency": SolvencySection},
    check=solvency_of,
    stage=value_solvency,
    progress=say("Valuing the closed-form model"),
    figures=_figures,
    chapters=[Chapter("solvency", say("Solvency in closed form"), chapter)],
    summary=summary,
)
