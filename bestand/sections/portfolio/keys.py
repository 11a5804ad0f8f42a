"""The keys of [tariffs.NAME] and [portfolio.NAME]."""

from collections.abc import Iterator, Mapping

from pydantic import StrictStr

from bestand.common import say
from bestand.common.settings import Share
from bestand.sections.first_order.keys import FirstOrderSection
from bestand.sections.tables.keys import TableSection, repeated_name, unknown_link
from bestand.study import Conflict, Study
from bestand.tables import RateTable
from bestand.valuation import PortfolioLayout
from bestand.valuation.contracts.bases import TARIFF_TABLES, Loadings, Tariff


class TariffSection(Loadings):
    table: StrictStr | None = None
    incidence: StrictStr | None = None
    reactivation: StrictStr | None = None
    claim_mortality: StrictStr | None = None
    care_levels: dict[str, Share] = {}

    def tariff(self, tables: Mapping[str, RateTable]) -> Tariff:
        return Tariff(**self.model_dump() | {key: tables.get(getattr(self, key)) for key in TARIFF_TABLES})


class PortfolioSection(PortfolioLayout):
    file: StrictStr


def conflicts(study: Study) -> Iterator[Conflict]:
    if study.named(PortfolioSection) and not study.keys.valuation_date:
        yield (
            (),
            say(
                "a portfolio needs the key valuation_date. Add it above the first section: valuation_date = 2025-12-31."
            ),
        )
    tables = [*study.named(TableSection), *study.named(FirstOrderSection)]
    for name, section in study.named(TariffSection).items():
        for key in TARIFF_TABLES:
            yield from unknown_link(("tariffs", name, key), getattr(section, key), "tables", tables)
        yield from repeated_name("tariffs", name, study.named(TariffSection))


def lacks_policies(study: Study, key: str) -> Iterator[Conflict]:
    """For the section [`key`], which needs some."""
    if not study.named(PortfolioSection):
        yield (key,), say("there are no policies. Add a section [portfolio.NAME] with a file.")
