from typing import Any

from bestand.common import say
from bestand.sections.change.chapter import chapter, summary
from bestand.sections.change.inputs import Opening, read_last_year
from bestand.sections.change.results import ADDITIVE, Change
from bestand.sections.change.stage import trace_change
from bestand.sections.compression.keys import CompressionSection
from bestand.sections.names import whole_if_possible
from bestand.sections.portfolio.keys import PortfolioSection
from bestand.sections.standard.stage import VALUATION, StandardValue
from bestand.study import Chapter, Section, Study


def _figures(study: Study) -> dict[str, Any]:
    change = study[Change]
    content: dict[str, Any] = {"previous_date": change.since and change.since.isoformat()}
    for name, amounts in change.movement.items():
        content[name] = {key: whole_if_possible(amount) for key, amount in amounts.items()}
    if change.total:
        content["total"] = {key: change.walk(stages) for key, stages in change.total.items()}
        content["segments"] = {
            name: {key: change.walk(stages) for key, stages in levels.items()}
            for name, levels in change.segments.items()
        }
    if change.split:
        content["option_cost_se"] = dict(change.split.errors)
    if change.split and change.split.tables:
        segments = {name: _by_table(change, name) for name in change.segments}
        content["assumptions"] = {"total": _by_table(change, None), "segments": segments}
    return {"change": content}


def _by_table(change: Change, segment: str | None) -> dict[str, Any]:
    return {key: dict(zip(("tables", "joint"), change.by_table(key, segment), strict=True)) for key in ADDITIVE}


CHANGE = Section(
    name="change",
    needs=(*VALUATION, PortfolioSection, CompressionSection, StandardValue),
    when=(Opening,),
    read=read_last_year,
    stage=trace_change,
    progress=say("Tracing the change from last year"),
    figures=_figures,
    chapters=[Chapter("change", say("Change from last year"), chapter, follows="published")],
    summary=summary,
)
