"""The keys of a study file. Each section extends the settings of its stage by the names of files and tables."""

import re
from collections.abc import Iterator, Mapping
from typing import Literal, TypeVar

from pydantic import Field, StrictStr

from bestand.assumptions.decrements import kind_of
from bestand.assumptions.settings import Observation
from bestand.common.errors import suggest
from bestand.common.settings import Day, Flag, Names, Settings, Share, Whole
from bestand.common.words import Language
from bestand.study import variable_annuity_keys
from bestand.study.approximations import ApproximationsSection
from bestand.study.assumption_keys import AssumptionSection, ExpenseSection, FileSection, TableSection, TrendSection
from bestand.study.company_keys import CompanySection
from bestand.study.compression_keys import CompressionSection
from bestand.study.definitions import AnyCase, case_conflicts
from bestand.study.market_keys import MarketSection
from bestand.study.report_keys import Formats, comment_conflicts
from bestand.study.solvency import SolvencySection
from bestand.study.variable_annuity_keys import VariableAnnuityPortfolioSection, VariableAnnuitySection
from bestand.tables.table import RateTable
from bestand.valuation.contracts.bases import TARIFF_TABLES, Loadings, Tariff
from bestand.valuation.contracts.portfolio import PortfolioLayout
from bestand.valuation.projection.rules import Rules

FORMAT = 1
"""Of the study file and of the results folder."""

_Part = TypeVar("_Part", bound=Settings)


def part_of(section: Settings, kind: type[_Part]) -> _Part:
    """The settings of `kind` among those of a section."""
    return kind(**{key: getattr(section, key) for key in section.model_fields_set if key in kind.model_fields})


class TariffSection(Loadings):
    table: StrictStr | None = None
    incidence: StrictStr | None = None
    reactivation: StrictStr | None = None
    claim_mortality: StrictStr | None = None
    care_levels: dict[str, Share] = {}


def tariff_of(section: TariffSection, tables: Mapping[str, RateTable]) -> Tariff:
    return Tariff(**section.model_dump() | {key: tables.get(getattr(section, key)) for key in TARIFF_TABLES})


class PortfolioSection(PortfolioLayout):
    file: StrictStr


class StandardSection(Rules):
    seriatim: Flag = False
    sensitivities: Flag | None = None


class ZinsabschlagSection(FileSection):
    by: Names = ()
    segments: Names = ("product",)


class Study(Settings):
    format: Literal[1] = 1
    title: StrictStr | None = None
    synthetic: Flag = False
    valuation_date: Day | None = None
    language: Language = "de"
    seed: Whole = Field(default=1, ge=0)
    previous: StrictStr | None = None
    formats: Formats = ("html", "pdf", "xlsx")
    comments: dict[str, StrictStr] = {}
    trends: dict[str, TrendSection] = {}
    tables: dict[str, TableSection] = {}
    assumptions: dict[str, AssumptionSection] = {}
    expenses: ExpenseSection | None = None
    tariffs: dict[str, TariffSection] = {}
    portfolio: dict[str, PortfolioSection] = {}
    compression: CompressionSection | None = None
    market: MarketSection | None = None
    standard: StandardSection | None = None
    zinsabschlag: ZinsabschlagSection | None = None
    company: CompanySection | None = None
    approximations: ApproximationsSection | None = None
    variable_annuity: dict[str, VariableAnnuitySection] = {}
    variable_annuity_portfolio: dict[str, VariableAnnuityPortfolioSection] = {}
    definitions: dict[str, AnyCase] = {}
    solvency: SolvencySection | None = None
    published: FileSection | None = None

    @property
    def rules(self) -> Rules:
        return part_of(self.standard, Rules) if self.standard else Rules()

    @property
    def segments(self) -> tuple[str, ...]:
        """The columns by which the model points are kept apart."""
        return tuple(
            dict.fromkeys(name for section in (self.standard, self.compression) if section for name in section.segments)
        )

    def decrement(self, name: str) -> str:
        return kind_of(self.assumptions[name].decrement or name).name

    def observation(self, name: str) -> Observation:
        """What befalls those in claim runs on the claim's clock."""
        section = self.assumptions[name]
        clock = section.clock or ("claim" if kind_of(self.decrement(name)).in_claim else "policy")
        return part_of(section.model_copy(update={"clock": clock}), Observation)

    def files(self) -> Iterator[str]:
        """Every input but the market's, as the study names it."""
        for trend in self.trends.values():
            yield from filter(None, (trend.file, trend.deaths, trend.population))
        for table in self.tables.values():
            yield from (table.file, *table.further_files())
        for assumption in self.assumptions.values():
            yield from assumption.files()
        yield from (section.file for section in (self.expenses, self.zinsabschlag, self.published) if section)
        yield from (section.file for section in self.portfolio.values())
        yield from (section.file for _, section in (self.compression.inputs() if self.compression else ()))
        yield from variable_annuity_keys.input_files(self)

    def conflicts(self) -> Iterator[tuple[tuple[str, ...], str]]:
        """The places at which sections do not fit together, each with its problem."""
        if not (
            self.assumptions
            or self.trends
            or self.expenses
            or self.portfolio
            or self.market
            or self.compression
            or self.standard
            or self.company
            or self.approximations
            or self.variable_annuity
            or self.variable_annuity_portfolio
            or self.definitions
            or self.solvency
        ):
            yield (), "there is nothing to do. Add [assumptions.NAME], [portfolio.NAME] or [market]."
        if self.portfolio and not self.valuation_date:
            yield (
                (),
                "a portfolio needs the key valuation_date. Add it above the first section: "
                "valuation_date = 2025-12-31.",
            )
        for name in ("compression", "standard", "zinsabschlag", "company"):
            if getattr(self, name) and not (self.portfolio or getattr(getattr(self, name), "targets", None)):
                yield (name,), "there are no policies. Add a section [portfolio.NAME] with a file."
            if getattr(self, name) and name != "compression" and not self.market:
                yield (name,), "there is no market. Add a section [market] with a curve or a rate."
        yield from self._unknown_names()
        yield from comment_conflicts(self.comments, self.assumptions)
        if self.company:
            yield from self.company.conflicts(map(self.decrement, self.assumptions))
        if self.approximations:
            problems = self.approximations.conflicts(
                self.market, company=bool(self.company), policies=bool(self.portfolio)
            )
            yield from ((("approximations",), problem) for problem in problems)
        yield from variable_annuity_keys.conflicts(self)
        yield from case_conflicts(self.definitions, self.market is not None)
        outputs = [*(["expenses"] if self.expenses else []), *self.assumptions, *self.trends]
        for kind, names in (("assumptions", outputs), ("trends", outputs), ("tariffs", list(self.tariffs))):
            for name in getattr(self, kind):
                if sum(other.casefold() == name.casefold() for other in names) > 1:
                    yield (kind, name), "another name is the same, or differs in letter case alone. Rename one."
                if names is outputs and not re.fullmatch(r"\w[\w -]{0,79}", name):
                    yield (kind, name), "the name becomes that of a file. Use letters, digits, - and _."

    def _unknown_names(self) -> Iterator[tuple[tuple[str, ...], str]]:
        """A reference may also be an assumption further up."""
        links = {"assumptions": ("table", "reference", "test", "trend"), "tariffs": TARIFF_TABLES, "tables": ("trend",)}
        for kind, keys in links.items():
            for at, (name, section) in enumerate(getattr(self, kind).items()):
                for key in keys:
                    target = "trends" if key == "trend" else "tables"
                    known = [*getattr(self, target), *(list(self.assumptions)[:at] if key == "reference" else ())]
                    if (given := getattr(section, key)) is not None and given not in known:
                        yield (kind, name, key), f"there is no section [{target}.{given}]. {suggest(given, known)}"

    def settings(self) -> dict[str, object]:
        """Every key that has an effect, with the defaults filled in."""
        filled = self.model_dump(mode="json")
        for name, section in self.assumptions.items():
            own = filled["assumptions"][name] | {"decrement": self.decrement(name)}
            own |= {"clock": self.observation(name).clock} if section.history else {}
            filled["assumptions"][name] = {key: value for key, value in own.items() if key in section.keys_in_use}
        for name, trend in self.trends.items():
            filled["trends"][name] = {key: to for key, to in filled["trends"][name].items() if key in trend.keys_in_use}
        if self.company:
            filled["company"] = self.company.following(self.rules).model_dump(mode="json")
        if self.market:
            filled["market"] = {key: value for key, value in filled["market"].items() if key in self.market.keys_in_use}
        return filled
