"""The first-order tables' part of results.json, and their files."""

from typing import Any

from bestand.assumptions import FirstOrder
from bestand.files.output.writing import csv_bytes
from bestand.sections.first_order.keys import FirstOrderSection
from bestand.sections.first_order.stage import first_orders
from bestand.study import Study


def figures(study: Study) -> dict[str, Any]:
    sections = study.named(FirstOrderSection)
    return {"first_order": {name: _entry(entry, sections[name]) for name, entry in first_orders(study).items()}}


def outputs(study: Study) -> list[str]:
    return [f"tables/{name}.csv" for name in study.named(FirstOrderSection)]


def files(study: Study) -> dict[str, bytes]:
    return {f"tables/{name}.csv": csv_bytes(entry.table.to_frame()) for name, entry in first_orders(study).items()}


def _entry(entry: FirstOrder, section: FirstOrderSection) -> dict[str, Any]:
    return {
        "of": section.of,
        **entry.loadings.model_dump(include={"risk", "level", "weight", "year", "trend_loading", "trend_from"}),
        **entry.summary()["loading"].to_dict(),
        "factor": entry.factor,
        "lives": entry.lives,
        "expected_events": entry.events,
        "fit_error": entry.fit_error,
        "inside_interval": entry.inside,
        "held": sorted(entry.table.hold & set(entry.table.axes)),
        **({"unisex_margin": dict(entry.margins)} if entry.margins else {}),
    }
