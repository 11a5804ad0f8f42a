from typing import Any

from bestand.common import say
from bestand.sections.published.chapter import chapter, summary
from bestand.sections.published.stage import Published, PublishedSection, SideBySide, beside_ours, read_section
from bestand.study import Chapter, Section
from bestand.study.known import Figures, Study


def _figures(study: Study) -> dict[str, Any]:
    shown = study[SideBySide].rows[["table", "row", "column", "published", "ours"]]
    return {"published": shown.astype(object).where(shown.notna(), None).to_dict("records")}


PUBLISHED = Section(
    name="published",
    keys={"published": PublishedSection},
    needs=(Figures,),
    when=(Published,),
    read=read_section,
    stage=beside_ours,
    progress=say("Comparing with published figures"),
    figures=_figures,
    chapters=[Chapter("published", say("Beside published figures"), chapter)],
    summary=summary,
)
