from bestand.common import say
from bestand.sections.names import evidence_for
from bestand.sections.portfolio.inputs import check_segments
from bestand.sections.standard.basis import BASIS
from bestand.sections.standard.chapter import chapter
from bestand.sections.standard.figures import CUTS_FILE, figures, files
from bestand.sections.standard.keys import StandardSection, conflicts
from bestand.sections.standard.stage import VALUATION, value_standard
from bestand.sections.standard.summary import summary
from bestand.study import Chapter, Section

STANDARD = Section(
    name="standard",
    keys={"standard": StandardSection},
    conflicts=conflicts,
    needs=VALUATION,
    read=lambda reading: check_segments(reading, "standard", reading[StandardSection].segments),
    stage=value_standard,
    progress=say("Valuing the options"),
    figures=figures,
    outputs=lambda _: [CUTS_FILE, BASIS],
    files=files,
    chapters=[Chapter("standard", say("Options and guarantees"), chapter, evidence_for(5, 6))],
    summary=summary,
)
