"""Reading the given tables, and reading or fitting the trends."""

from dataclasses import dataclass, field, replace

from bestand.assumptions import TrendModel, estimate_trend
from bestand.sections.tables.keys import TableSection, TrendSection
from bestand.sections.tables.stored import Facts, facts_beside
from bestand.study import Known, Reading, part_of
from bestand.tables import RateTable, Trend
from bestand.tables.reading import load_table
from bestand.tables.trend_reading import load_trend

_GENERATION_YEARS = range(1950, 2201)  # of a table that is given with a trend


@dataclass(eq=False)
class Tables:
    """By name. `facts` are those of the tables that an earlier run wrote."""

    trends: dict[str, Trend] = field(default_factory=dict)
    tables: dict[str, RateTable] = field(default_factory=dict)
    facts: dict[str, Facts] = field(default_factory=dict)

    def table(self, name: str | None) -> RateTable | None:
        return None if name is None else self.tables.get(name)


def tables_of(known: Known) -> Tables:
    return known.get(Tables) or Tables()


def read_tables(reading: Reading) -> Tables:
    read = Tables()
    for name, trend in reading.named(TrendSection).items():
        with reading.problems.gather(f"[trends.{name}]"):
            read.trends[name] = _read_trend(reading, name, trend)
    for name, table in reading.named(TableSection).items():
        with reading.problems.gather(f"[tables.{name}]"):
            _read_table(reading, name, table, read)
    return read


def _read_trend(reading: Reading, name: str, section: TrendSection) -> Trend:
    place = f"trends.{name}"
    if section.deaths and section.population:
        deaths, population = reading.locate(section.deaths), reading.locate(section.population)
        trend = estimate_trend(deaths, population, part_of(section, TrendModel), name=name)
        reading.sources |= {f"{place}.deaths": trend.sources[0], f"{place}.population": trend.sources[1]}
    else:
        trend, reading.sources[place] = load_trend(reading.locate(str(section.file)), section, name)
    return trend


def _read_table(reading: Reading, name: str, section: TableSection, read: Tables) -> None:
    facts, files = facts_beside(reading.folder, section.file)
    table, source = load_table(reading.locate(section.file), section, name, reading.folder)
    reading.files += [*section.further_files(), *files]
    if facts:
        table = replace(table, hold=table.hold | facts.held)
        read.facts[name] = facts
    if section.base_year and (trend := read.trends.get(section.trend or "")):
        table, findings = trend.project(table, section.base_year, _GENERATION_YEARS)
        source = replace(source, findings=(*source.findings, *findings))
    read.tables[name], reading.sources[f"tables.{name}"] = table, source
