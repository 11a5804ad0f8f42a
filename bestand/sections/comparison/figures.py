"""What the proof adds to the figures of the model points and of the standard procedure."""

from dataclasses import asdict
from typing import Any

from bestand.sections.comparison.results import Comparison, Proof
from bestand.sections.compression.figures import largest_errors
from bestand.sections.compression.stage import ModelPoints
from bestand.sections.standard.figures import seriatim_figures
from bestand.sections.standard.keys import StandardSection
from bestand.study import Study


def figures(study: Study) -> dict[str, Any]:
    proof, standard = study[Proof], study.get(StandardSection)
    alternatives = [largest_errors(other) for other in study[ModelPoints].compression.alternatives]
    for entry, value in zip(alternatives, proof.alternatives, strict=False):
        entry |= {"option_cost": value.total.option_cost, "zinsabschlag_bp": value.total.zinsabschlag_bp}
    content: dict[str, Any] = {"alternatives": alternatives}
    if proof.comparison:
        content["comparison"] = _compared(proof.comparison, "all_policies")
    if proof.stresses:
        content["stresses"] = {"against": "all_policies" if proof.against_all else "candidates"}
    for name, stressed in proof.stresses.items():
        values = _compared(stressed.values, "reference") if stressed.values else {}
        content["stresses"][name] = {"flow_error": stressed.flow_error} | values
    if proof.comparison and standard and standard.seriatim:
        return {"compression": content, "standard": seriatim_figures(proof.comparison.policies)}
    return {"compression": content}


def _compared(comparison: Comparison, name: str) -> dict[str, Any]:
    return {
        "paths": len(comparison.points.path_costs),
        "model_points": asdict(comparison.points.total),
        name: asdict(comparison.policies.total),
    }
