from bestand.common import say, say_as
from bestand.sections.comparison.chapter import chapter
from bestand.sections.comparison.figures import figures
from bestand.sections.comparison.stage import prove
from bestand.sections.compression.inputs import OutsideTargets
from bestand.sections.compression.keys import CompressionSection
from bestand.sections.standard.stage import VALUATION, StandardValue
from bestand.study import Chapter, Section

COMPARISON = Section(
    name="comparison",
    needs=(*VALUATION, CompressionSection, OutsideTargets, StandardValue),
    when=(CompressionSection,),
    stage=prove,
    progress=say("Checking the model points"),
    figures=figures,
    chapters=[Chapter("compression", say_as("chapter", "Model points"), chapter)],
)
