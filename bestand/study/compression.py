"""The section [compression]: its figures and files."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import pandas as pd

from bestand.compression.result import Compression
from bestand.files.output.exporting import prophet_bytes, workbook_bytes
from bestand.files.output.writing import csv_bytes
from bestand.reports.proof import Comparison
from bestand.reports.results import Results
from bestand.study.compression_keys import CompressionSection

_WRITERS = {"csv": csv_bytes, "xlsx": workbook_bytes, "prophet": prophet_bytes}
FIT_FILE = "model-point-errors.csv"


def compression_figures(results: Results) -> dict[str, Any]:
    compression, proof = results.compression, results.proof
    if not (compression and proof):
        return {}
    content = {"policies": int(compression.segments["policies"].sum()), **_errors(compression)}
    content |= {
        "budget": compression.budget,
        "candidates": compression.candidates,
        "segments": compression.summary().to_dict("index"),
        "alternatives": [_errors(other) for other in compression.alternatives],
    }
    for own, value in zip(content["alternatives"], proof.alternatives, strict=False):
        own |= {"option_cost": value.total.option_cost, "zinsabschlag_bp": value.total.zinsabschlag_bp}
    if results.comparison:
        content["comparison"] = _compared(results.comparison, "all_policies")
    if proof.stresses:
        content["stresses"] = {
            "against": "all_policies" if proof.against_all else "candidates",
            **{
                name: {"flow_error": own.flow_error} | (_compared(own.values, "reference") if own.values else {})
                for name, own in proof.stresses.items()
            },
        }
    return {"compression": content}


def compression_files(section: CompressionSection | None, results: Results) -> Iterator[tuple[str, bytes]]:
    if not (section and results.compression and results.proof):
        return
    points = results.model_points.policies if results.model_points else results.proof.points
    assert points is not None
    for kind, name in section.outputs.items():
        yield name, _WRITERS[kind](points)
    frames = {"target": results.compression.fit, "check": results.compression.checks}
    table = pd.concat({role: own.reset_index() for role, own in frames.items() if own is not None}, names=["role"])
    table["error"] = ((table["model_points"] - table["all_policies"]) / table["scale"]).where(table["scale"] > 0, 0.0)
    yield FIT_FILE, csv_bytes(table.drop(columns="gross").reset_index(level=0).reset_index(drop=True))


def _errors(compression: Compression) -> dict[str, Any]:
    """The largest of each kind of target and of check."""
    found: dict[str, Any] = {"points": len(compression.rows)}
    for key, errors in (("errors", compression.errors), ("check_errors", compression.check_errors)):
        if len(errors):
            found[key] = errors.abs().groupby(level=0, sort=False).max().to_dict()
    return found


def _compared(comparison: Comparison, name: str) -> dict[str, Any]:
    return {
        "paths": len(comparison.points.path_costs),
        "model_points": asdict(comparison.points.total),
        name: asdict(comparison.policies.total),
    }
