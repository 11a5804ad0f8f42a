"""The model points' part of results.json, and their files."""

from typing import Any

import pandas as pd

from bestand.compression import Compression
from bestand.files.output.exporting import prophet_bytes, workbook_bytes
from bestand.files.output.writing import csv_bytes
from bestand.sections.compression.inputs import OutsideTargets
from bestand.sections.compression.keys import CompressionSection
from bestand.sections.compression.stage import ModelPoints, policies_to_value
from bestand.study import Study
from bestand.valuation import Portfolio

_WRITERS = {"csv": csv_bytes, "xlsx": workbook_bytes, "prophet": prophet_bytes}
_FIT_FILE = "model-point-errors.csv"


def figures(study: Study) -> dict[str, Any]:
    compression = study[ModelPoints].compression
    content = {
        "policies": int(compression.segments["policies"].sum()),
        **largest_errors(compression),
        "budget": compression.budget,
        "candidates": compression.candidates,
        "segments": compression.summary().to_dict("index"),
    }
    return {"compression": content}


def outputs(study: Study) -> list[str]:
    return [*study[CompressionSection].outputs.values(), _FIT_FILE]


def files(study: Study) -> dict[str, bytes]:
    section, compression = study[CompressionSection], study[ModelPoints].compression
    if study.get(Portfolio):
        points = policies_to_value(study).policies
    else:
        points = study[OutsideTargets].points(compression, section)
    written = {name: _WRITERS[kind](points) for kind, name in section.outputs.items()}
    frames = {"target": compression.fit, "check": compression.checks}
    table = pd.concat(
        {role: frame.reset_index() for role, frame in frames.items() if frame is not None}, names=["role"]
    )
    table["error"] = ((table["model_points"] - table["all_policies"]) / table["scale"]).where(table["scale"] > 0, 0.0)
    return written | {_FIT_FILE: csv_bytes(table.drop(columns="gross").reset_index(level=0).reset_index(drop=True))}


def largest_errors(compression: Compression) -> dict[str, Any]:
    """The largest of each kind of target and of check."""
    found: dict[str, Any] = {"points": len(compression.rows)}
    for key, errors in (("errors", compression.errors), ("check_errors", compression.check_errors)):
        if len(errors):
            found[key] = errors.abs().groupby(level=0, sort=False).max().to_dict()
    return found
