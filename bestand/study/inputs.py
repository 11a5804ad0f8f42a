"""Reading and checking everything that a study names, so that all problems show at once."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bestand.assumptions.adoption import Adoption
from bestand.assumptions.estimation import Estimate
from bestand.assumptions.expenses.unit_costs import Expenses
from bestand.common.errors import InputError, Problems
from bestand.files.opening import fingerprint
from bestand.files.output.archive import CACHE
from bestand.files.records import Source
from bestand.study.carry import Opening, read_opening
from bestand.study.definitions import years_needed
from bestand.study.evidence import Evidence, read_evidence
from bestand.study.market import MarketInputs, read_market
from bestand.study.outside_targets import OutsideTargets, read_outside
from bestand.study.previous import files_beside
from bestand.study.published import Published, read_published
from bestand.study.sections import Study, tariff_of
from bestand.study.study_file import read_study
from bestand.study.variable_annuity_inputs import VariableAnnuityInputs, read_variable_annuities
from bestand.valuation.contracts.bases import DECREMENTS, DERIVED, TARIFF_TABLES, USERS, Bases, Decrement
from bestand.valuation.contracts.portfolio import Portfolio, combine, read_portfolio
from bestand.valuation.contracts.transitions import LEVEL
from bestand.valuation.market.curves import Curve
from bestand.valuation.zinsabschlag.tabulated import CutTable, read_zinsabschlag


@dataclass(eq=False)
class Inputs:
    """`sources` is by section, and `hashes` by file name as the study gives it.

    `others` are the studies that give further figures for [published].
    """

    path: Path
    study: Study
    evidence: Evidence
    portfolio: Portfolio | None = None
    curve: Curve | None = None
    cuts: CutTable | None = None
    outside: OutsideTargets | None = None
    opening: Opening | None = None
    published: Published | None = None
    others: dict[str, "Inputs"] = field(default_factory=dict)
    variable_annuities: VariableAnnuityInputs = field(default_factory=VariableAnnuityInputs)
    market: MarketInputs | None = None
    sources: dict[str, Source] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)

    def locate(self, name: str) -> Path:
        return self.path.parent / name

    def bases(self, assumptions: Mapping[str, Estimate | Adoption], expenses: Expenses | None = None) -> Bases:
        study, decrements = self.study, []
        for name, entry in assumptions.items():
            response = (entry.response.spreads, entry.response.factors) if entry.response else None
            decrements.append(Decrement(study.decrement(name), entry.table, study.assumptions[name].products, response))
        tariffs = {name: tariff_of(section, self.evidence.tables) for name, section in study.tariffs.items()}
        return Bases(tariffs, decrements, _UnitCosts(expenses) if expenses else None)


@dataclass(frozen=True, eq=False)
class _UnitCosts:
    """Unlike a cached function, it can be stored and sent to a worker."""

    expenses: Expenses
    _known: dict[tuple[int, str], Mapping[str, float]] = field(default_factory=dict, metadata=CACHE)

    def __call__(self, year: int, product: str) -> Mapping[str, float]:
        if (year, product) not in self._known:
            self._known[year, product] = self.expenses.unit_costs(year, product).to_dict()
        return self._known[year, product]


def read_inputs(path: Path, *, alone: bool = False) -> Inputs:
    problems, begun = Problems(), time.time()
    study = read_study(path, problems)
    evidence = read_evidence(path.parent, study, problems)
    inputs = Inputs(path, study, evidence, sources=dict(evidence.sources))
    tables = [getattr(tariff, key) for tariff in inputs.bases({}).tariffs.values() for key in TARIFF_TABLES]
    attributes = [axis for table in tables if table for axis in table.axes]
    attributes += [axis for name, axes in evidence.axes.items() if study.decrement(name) in DECREMENTS for axis in axes]
    _read_portfolios(inputs, [name for name in dict.fromkeys(attributes) if name not in DERIVED], problems)
    if outside := read_outside(path.parent, study, inputs.portfolio, problems):
        inputs.outside = outside
        inputs.sources |= outside.sources
    if study.market:
        years = max(inputs.portfolio.years if inputs.portfolio else 0, years_needed(study.definitions))
        inputs.market = read_market(study.market, path.parent, study.valuation_date, years or None, problems)
    if inputs.market:
        inputs.curve = inputs.market.curve
        inputs.sources |= inputs.market.sources
    if section := study.zinsabschlag:
        with problems.gather("[zinsabschlag]"):
            inputs.cuts = read_zinsabschlag(inputs.locate(section.file), section, by=section.by)
            inputs.sources["zinsabschlag"] = inputs.cuts.source
            if inputs.portfolio:
                inputs.cuts.of(inputs.portfolio)
    if evidence.previous and study.portfolio:
        with problems.gather("previous:"):
            inputs.opening = read_opening(evidence.previous, reruns=bool(study.standard))
    read_variable_annuities(inputs, problems)
    if study.published and not alone:
        with problems.gather("[published]"):
            inputs.published = read_published(inputs.locate(study.published.file), study.published)
            inputs.sources["published"] = inputs.published.source
            inputs.others = {name: read_inputs(inputs.locate(name), alone=True) for name in inputs.published.studies}
    problems.stop_if_any()
    stored = [f"{study.previous}/{name}" for name in evidence.previous.files] if evidence.previous else []
    stored += [name for table in study.tables.values() for name in files_beside(path.parent, table.file)]
    further = [(Path(name).parent / file).as_posix() for name, other in inputs.others.items() for file in other.hashes]
    names = dict.fromkeys(
        [path.name, *study.files(), *(inputs.market.files if inputs.market else ()), *stored, *further]
    )
    inputs.hashes = {name: fingerprint(inputs.locate(name)) for name in names}
    if changed := [name for name in names if begun < inputs.locate(name).stat().st_mtime <= time.time()]:
        raise InputError(f"{changed[0]} was changed while it was read. Wait until it is complete, and run again.")
    return inputs


def _read_portfolios(inputs: Inputs, attributes: list[str], problems: Problems) -> None:
    study, extracts = inputs.study, {}
    if not study.valuation_date:
        return
    for name, section in study.portfolio.items():
        with problems.gather(f"[portfolio.{name}]"):
            extract = read_portfolio(
                inputs.locate(section.file), study.valuation_date, section, name=name, by=attributes
            )
            extracts[name], inputs.sources[f"portfolio.{name}"] = extract, extract.sources[0]
            list(inputs.bases({}).by_tariff(extract))  # every policy must find its tariff
    if not extracts or len(extracts) < len(study.portfolio):
        return
    with problems.gather("[portfolio]"):
        inputs.portfolio = combine(extracts)
    for name, segmented in ((name, getattr(study, name)) for name in ("compression", "standard", "zinsabschlag")):
        if inputs.portfolio and segmented:
            with problems.gather(f"[{name}] segments:"):
                inputs.portfolio.segments(segmented.segments)
    for name, axes in inputs.evidence.axes.items():
        if inputs.portfolio and study.assumptions[name].formula and study.decrement(name) in DECREMENTS:
            with problems.gather(f"[assumptions.{name}] formula:"):
                _check_attributes(
                    inputs.portfolio, study.assumptions[name].products or USERS[study.decrement(name)], axes
                )


def _check_attributes(portfolio: Portfolio, products: Sequence[str], axes: Sequence[str]) -> None:
    if portfolio.policies["product"].isin(products).any():
        for axis in axes:
            if axis not in (*DERIVED, LEVEL):
                portfolio.column(axis)
