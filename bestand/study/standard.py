"""The sections [standard] and [zinsabschlag]: their figures and files."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import pandas as pd

from bestand.files.output.writing import csv_bytes
from bestand.reports.results import Results
from bestand.valuation.standard.procedure import METHOD, Figures, OptionValue
from bestand.valuation.standard.sensitivities import Analysis

CUTS_FILE = "zinsabschlag.csv"


def standard_figures(results: Results) -> dict[str, Any]:
    content: dict[str, Any] = {}
    if value := results.standard:
        more = results.sensitivities
        content["standard"] = {
            "method": METHOD,
            "total": _figures(value.total, more.total if more else None),
            **{name: _figures(own, more.business[name] if more else None) for name, own in value.business.items()},
            "segments": {
                name: _figures(own, more.segments[name] if more else None) for name, own in value.segments.items()
            },
        }
        if results.seriatim:
            content["standard"] |= {
                "seriatim": asdict(results.seriatim.total),
                "seriatim_segments": _plain(results.seriatim),
            }
    if tabulated := results.tabulated:
        content["zinsabschlag"] = {"total": tabulated.total.to_dict(), "segments": tabulated.segments.to_dict("index")}
    return content


def standard_files(results: Results) -> Iterator[tuple[str, bytes]]:
    """Each segment's values in the columns that make it, and its Zinsabschlag: a table for the reverse use."""
    if not (results.standard and results.portfolio):
        return
    portfolio, by = results.portfolio, results.standard.rules.segments
    names = portfolio.segments(by).drop_duplicates().sort_values()
    names = names[names.isin(list(results.standard.segments))]
    table = pd.DataFrame({name: portfolio.column(name)[names.index] for name in by}, names.index)
    table["zinsabschlag_bp"] = [results.standard.segments[name].zinsabschlag_bp for name in names]
    if more := results.sensitivities:
        table["constant_zinsabschlag_bp"] = [more.segments[name].constant_zinsabschlag_bp for name in names]
    yield CUTS_FILE, csv_bytes(table)


def _figures(figures: Figures, analysis: Analysis | None) -> dict[str, Any]:
    return asdict(figures) | (asdict(analysis) if analysis else {})


def _plain(value: OptionValue) -> dict[str, Any]:
    return {name: asdict(own) for name, own in value.segments.items()}
