"""The company's part of results.json."""

from dataclasses import asdict
from typing import Any

from bestand.sections.company.stage import CompanyResult
from bestand.study import Study
from bestand.valuation.company import CompanyValue
from bestand.valuation.company.model import BALANCE


def figures(study: Study) -> dict[str, Any]:
    value, seriatim = study[CompanyResult].value, study[CompanyResult].seriatim
    content = _figures(value) | {
        "stress_scenarios": value.stress_scenarios,
        **{
            kind: {name: asdict(change) for name, change in getattr(value, kind).items()}
            for kind in ("stresses", "margins", "sensitivities")
        },
        "ledger": {name: {str(year): amount for year, amount in line.items()} for name, line in value.ledger.items()},
    }
    return {"company": content | ({"seriatim": _figures(seriatim)} if seriatim else {})}


def _figures(value: CompanyValue) -> dict[str, Any]:
    return asdict(value.figures) | {"opening": value.ledger.loc[0, [*BALANCE, "reference_rate"]].to_dict()}
