from typing import Any

from bestand.common import say
from bestand.sections.market.inputs import MarketInputs, curve_of
from bestand.sections.market.keys import lacks_market
from bestand.sections.names import evidence_for
from bestand.sections.portfolio.inputs import check_segments
from bestand.sections.portfolio.keys import lacks_policies
from bestand.sections.zinsabschlag.chapter import chapter, summary
from bestand.sections.zinsabschlag.keys import ZinsabschlagSection
from bestand.study import Chapter, Given, Reading, Section, Study
from bestand.valuation import Bases, Portfolio
from bestand.valuation.zinsabschlag.tabulated import CutTable, TableValue, read_zinsabschlag, value_by_zinsabschlag


def _read(reading: Reading) -> CutTable | None:
    section, portfolio = reading[ZinsabschlagSection], reading.get(Portfolio)
    check_segments(reading, "zinsabschlag", section.segments)
    with reading.problems.gather("[zinsabschlag]"):
        cuts = read_zinsabschlag(reading.locate(section.file), section, by=section.by)
        reading.sources["zinsabschlag"] = cuts.source
        if portfolio:
            cuts.of(portfolio)  # every policy must find its row
        return cuts
    return None


def _value(given: Given) -> TableValue:
    segments = given[ZinsabschlagSection].segments
    return value_by_zinsabschlag(given[Portfolio], given[Bases], curve_of(given), given[CutTable], segments=segments)


def _figures(study: Study) -> dict[str, Any]:
    value = study[TableValue]
    return {"zinsabschlag": {"total": value.total.to_dict(), "segments": value.segments.to_dict("index")}}


ZINSABSCHLAG = Section(
    name="zinsabschlag",
    keys={"zinsabschlag": ZinsabschlagSection},
    conflicts=lambda study: [*lacks_policies(study, "zinsabschlag"), *lacks_market(study, "zinsabschlag")],
    needs=(Portfolio, Bases, MarketInputs),
    read=_read,
    stage=_value,
    progress=say("Valuing by the Zinsabschlag"),
    figures=_figures,
    chapters=[Chapter("standard", say("Options and guarantees"), chapter, evidence_for(5, 6))],
    summary=summary,
)
