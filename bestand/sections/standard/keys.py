"""The keys of [standard]."""

from bestand.common.settings import Flag
from bestand.sections.market.keys import lacks_market
from bestand.sections.portfolio.keys import lacks_policies
from bestand.study import Conflict, Known, Study, part_of
from bestand.valuation import Rules


class StandardSection(Rules):
    seriatim: Flag = False
    sensitivities: Flag | None = None


def rules_of(known: Known) -> Rules:
    section = known.get(StandardSection)
    return part_of(section, Rules) if section else Rules()


def conflicts(study: Study) -> list[Conflict]:
    return [*lacks_policies(study, "standard"), *lacks_market(study, "standard")]
