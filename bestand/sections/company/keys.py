"""The keys of the section [company]."""

from collections.abc import Iterator

from bestand.common.settings import Flag, Rate
from bestand.sections.assumptions.keys import decrements_of
from bestand.sections.market.keys import lacks_market
from bestand.sections.portfolio.keys import lacks_policies
from bestand.sections.standard.keys import rules_of
from bestand.study import Conflict, Study
from bestand.valuation.company import CompanyRules
from bestand.valuation.company.reruns import margin_problems


class CompanySection(CompanyRules):
    margins: dict[str, Rate] = {}
    sensitivities: Flag | None = None
    seriatim: Flag = False


def conflicts(study: Study) -> Iterator[Conflict]:
    yield from lacks_policies(study, "company")
    yield from lacks_market(study, "company")
    for name, problem in margin_problems(study[CompanySection].margins, decrements_of(study).values()):
        yield ("company", "margins", name), problem


def settings(study: Study) -> dict[str, object]:
    return {"company": study[CompanySection].following(rules_of(study)).model_dump(mode="json")}
