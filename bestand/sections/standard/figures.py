"""The standard procedure's part of results.json, and its table of Zinsabschläge."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from bestand.files.output.writing import csv_bytes
from bestand.sections.compression.stage import ModelPoints
from bestand.sections.standard.basis import BASIS, basis_file
from bestand.sections.standard.keys import StandardSection
from bestand.sections.standard.stage import StandardValue
from bestand.study import Study
from bestand.valuation import Portfolio
from bestand.valuation.standard.procedure import METHOD, Figures, OptionValue
from bestand.valuation.standard.sensitivities import Analysis

CUTS_FILE = "zinsabschlag.csv"


def figures(study: Study) -> dict[str, Any]:
    value, more = study[StandardValue].value, study[StandardValue].sensitivities
    content = {
        "method": METHOD,
        "total": _figures(value.total, more.total if more else None),
        **{name: _figures(sums, more.business[name] if more else None) for name, sums in value.business.items()},
        "segments": {
            name: _figures(sums, more.segments[name] if more else None) for name, sums in value.segments.items()
        },
    }
    if study[StandardSection].seriatim and not study.get(ModelPoints):
        content |= seriatim_figures(value)
    return {"standard": content}


def seriatim_figures(value: OptionValue) -> dict[str, Any]:
    segments = {name: asdict(sums) for name, sums in value.segments.items()}
    return {"seriatim": asdict(value.total), "seriatim_segments": segments}


def files(study: Study) -> dict[str, bytes]:
    """Each segment's values in the columns that make it, and its Zinsabschlag: a table for the reverse use."""
    portfolio, value = study[Portfolio], study[StandardValue].value
    by = value.rules.segments
    names = portfolio.segments(by).drop_duplicates().sort_values()
    names = names[names.isin(list(value.segments))]
    table = pd.DataFrame({name: portfolio.column(name)[names.index] for name in by}, names.index)
    table["zinsabschlag_bp"] = [value.segments[name].zinsabschlag_bp for name in names]
    if more := study[StandardValue].sensitivities:
        table["constant_zinsabschlag_bp"] = [more.segments[name].constant_zinsabschlag_bp for name in names]
    return {CUTS_FILE: csv_bytes(table), BASIS: basis_file(study)}


def _figures(figures: Figures, analysis: Analysis | None) -> dict[str, Any]:
    return asdict(figures) | (asdict(analysis) if analysis else {})
