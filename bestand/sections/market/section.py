from bestand.common import say, say_as
from bestand.sections.definitions.keys import CaseSection
from bestand.sections.market.chapter import chapter
from bestand.sections.market.figures import figures
from bestand.sections.market.inputs import read_market
from bestand.sections.market.keys import MarketSection, settings
from bestand.sections.market.stage import MarketModel, simulate_market
from bestand.study import Chapter, Section, Study, Summary, first_charts
from bestand.valuation import Portfolio
from bestand.valuation.market.scenario_file import scenario_bytes


def _outputs(study: Study) -> list[str]:
    return ["scenarios.csv"] if study[MarketSection].export else []


MARKET = Section(
    name="market",
    keys={"market": MarketSection},
    settings=settings,
    needs=(Portfolio, CaseSection),
    read=read_market,
    stage=simulate_market,
    progress=say("Simulating the market"),
    kept=False,  # as quick to simulate as to read
    figures=figures,
    outputs=_outputs,
    files=lambda study: {name: scenario_bytes(study[MarketModel].scenarios) for name in _outputs(study)},
    chapters=[Chapter("market", say_as("chapter", "Market"), chapter, follows="compression", lead=1)],
    summary=lambda study: Summary(charts=first_charts(study[MarketModel].scenarios)),
)
