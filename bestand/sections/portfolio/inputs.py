"""Reading the extracts of the portfolio, with the columns that the tables need."""

from collections.abc import Mapping, Sequence
from itertools import chain

from bestand.sections.assumptions.inputs import Evidence
from bestand.sections.assumptions.keys import AssumptionSection, decrements_of
from bestand.sections.first_order.keys import FirstOrderSection
from bestand.sections.portfolio.keys import PortfolioSection, TariffSection
from bestand.sections.tables.inputs import tables_of
from bestand.study import Known, Reading
from bestand.tables import RateTable
from bestand.valuation.contracts.bases import DECREMENTS, DERIVED, TARIFF_TABLES, USERS, Bases, Tariff
from bestand.valuation.contracts.portfolio import Portfolio, combine, read_portfolio
from bestand.valuation.contracts.transitions import LEVEL


def tariffs_of(known: Known, derived: Mapping[str, RateTable] | None = None) -> dict[str, Tariff]:
    """`derived` are the first-order tables, which do not exist yet while the policies are read."""
    tables = {**tables_of(known).tables, **(derived or {})}
    return {name: section.tariff(tables) for name, section in known.named(TariffSection).items()}


def read_policies(reading: Reading) -> Portfolio | None:
    sections, day, tariffs = reading.named(PortfolioSection), reading.valuation_date, tariffs_of(reading)
    if not day:
        return None
    decrements, evidence = decrements_of(reading), reading.get(Evidence) or Evidence()
    axes = {name: axes for name, axes in evidence.axes.items() if decrements[name] in DECREMENTS}
    tables = [getattr(tariff, key) for tariff in tariffs.values() for key in TARIFF_TABLES]
    loaded = [evidence.axes.get(section.of, []) for section in reading.named(FirstOrderSection).values()]
    possible = [evidence.possible_axes.get(name, []) for name in axes]
    attributes = dict.fromkeys(chain(*(table.axes for table in tables if table), *axes.values(), *loaded, *possible))
    by, extracts = [name for name in attributes if name not in DERIVED], {}
    for name, section in sections.items():
        with reading.problems.gather(f"[portfolio.{name}]"):
            extracts[name] = read_portfolio(reading.locate(section.file), day, section, name=name, by=by)
            reading.sources[f"portfolio.{name}"] = extracts[name].sources[0]
            list(Bases(tariffs).by_tariff(extracts[name]))  # every policy must find its tariff
    if extracts and len(extracts) == len(sections):
        with reading.problems.gather("[portfolio]"):
            portfolio = combine(extracts)
            _check_formulas(reading, portfolio, axes)
            return portfolio
    return None


def _check_formulas(reading: Reading, portfolio: Portfolio, axes: Mapping[str, Sequence[str]]) -> None:
    """The policies that use an assumption need the columns in its formula."""
    for name, section in reading.named(AssumptionSection).items():
        if name not in axes or not section.formula:
            continue
        if portfolio.policies["product"].isin(section.products or USERS[section.kind(name).name]).any():
            with reading.problems.gather(f"[assumptions.{name}] formula:"):
                for axis in axes[name]:
                    if axis not in (*DERIVED, LEVEL):
                        portfolio.column(axis)


def check_segments(reading: Reading, key: str, segments: Sequence[str]) -> None:
    """For the section [`key`], which groups the policies by these columns."""
    if portfolio := reading.get(Portfolio):
        with reading.problems.gather(f"[{key}] segments:"):
            portfolio.segments(segments)
