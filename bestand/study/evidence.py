"""Reading what the assumptions rest on: tables, trends, experience, late claims, spreads and last year's results."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

from bestand.assumptions.adoption import Adoption, adopt
from bestand.assumptions.checks.last_year import LastYear
from bestand.assumptions.decrements import kind_of
from bestand.assumptions.expenses.ledger import Ledger, read_ledger
from bestand.assumptions.experience.cells import read_cells
from bestand.assumptions.experience.experience import Experience
from bestand.assumptions.experience.exposure import exposure, in_force_after
from bestand.assumptions.experience.history import History, read_history
from bestand.assumptions.experience.take_up import read_choices
from bestand.assumptions.fit.choice import variables_of
from bestand.assumptions.fit.dynamic_lapse import SPREAD, Spreads, read_spreads
from bestand.assumptions.fit.trend import TrendModel, estimate_trend
from bestand.assumptions.late_claims.chain_ladder import LateClaims, chain_ladder
from bestand.assumptions.late_claims.triangle import read_triangle
from bestand.assumptions.settings import Model
from bestand.common.errors import Problems
from bestand.common.words import Finding, finding, say
from bestand.files.records import Source
from bestand.study.previous import Previous, StoredTable, stored_facts
from bestand.study.sections import Study, part_of
from bestand.tables.reading import load_table
from bestand.tables.table import RateTable
from bestand.tables.trend import Trend
from bestand.tables.trend_reading import load_trend

_GENERATION_YEARS = range(1950, 2201)  # of a table that is given with a trend


@dataclass(frozen=True, eq=False)
class Observed:
    """All that one fitted assumption is estimated from, besides tables and trends."""

    experience: Experience
    late: LateClaims | None = None
    spreads: Spreads | None = None
    last_year: LastYear | None = None
    findings: tuple[Finding, ...] = ()


@dataclass(eq=False)
class Evidence:
    """`sources` is by section. `axes` has, for each assumption, what its table is sure to depend on."""

    folder: Path
    study: Study
    trends: dict[str, Trend] = field(default_factory=dict)
    tables: dict[str, RateTable] = field(default_factory=dict)
    assumptions: dict[str, Observed | Adoption] = field(default_factory=dict)
    axes: dict[str, list[str]] = field(default_factory=dict)
    ledger: Ledger | None = None
    previous: Previous | None = None
    sources: dict[str, Source] = field(default_factory=dict)

    def table(self, name: str | None) -> RateTable | None:
        return None if name is None else self.tables.get(name)


def read_evidence(folder: Path, study: Study, problems: Problems) -> Evidence:
    evidence = Evidence(folder, study)
    if study.previous is not None:
        with problems.gather("previous:"):
            evidence.previous = Previous(folder / study.previous)
    for kind, read in (("trends", _read_trend), ("tables", _read_table), ("assumptions", _read_assumption)):
        for name in getattr(study, kind):
            with problems.gather(f"[{kind}.{name}]"):
                read(evidence, name)
    if study.expenses:
        with problems.gather("[expenses]"):
            evidence.ledger = read_ledger(folder / study.expenses.file, study.expenses)
            evidence.sources["expenses"] = evidence.ledger.source
    return evidence


def _read_trend(evidence: Evidence, name: str) -> None:
    section, folder, place = evidence.study.trends[name], evidence.folder, f"trends.{name}"
    if section.deaths and section.population:
        settings = part_of(section, TrendModel)
        trend = estimate_trend(folder / section.deaths, folder / section.population, settings, name=name)
        evidence.sources |= {f"{place}.deaths": trend.sources[0], f"{place}.population": trend.sources[1]}
    else:
        trend, evidence.sources[place] = load_trend(folder / str(section.file), section, name)
    evidence.trends[name] = trend


def _read_table(evidence: Evidence, name: str) -> None:
    section = evidence.study.tables[name]
    facts = stored_facts(evidence.folder / section.file)
    table, source = load_table(evidence.folder / section.file, section, name, evidence.folder)
    if facts:
        table = replace(table, hold=table.hold | facts.held)
    if section.base_year and (trend := evidence.trends.get(section.trend or "")):
        table, findings = trend.project(table, section.base_year, _GENERATION_YEARS)
        source = replace(source, findings=(*source.findings, *findings))
    evidence.tables[name], evidence.sources[f"tables.{name}"] = table, source


def _read_assumption(evidence: Evidence, name: str) -> None:
    study, place = evidence.study, f"assumptions.{name}"
    section = study.assumptions[name]
    if section.table is not None:
        if table := evidence.table(section.table):
            adoption = adopt(table, name, section.factor, hold=section.beyond == "hold")
            if facts := stored_facts(evidence.folder / study.tables[section.table].file):
                adoption = replace(
                    adoption, period=facts.period, anti_selection=facts.anti_selection, response=facts.response
                )
            evidence.assumptions[name] = adoption
            evidence.axes[name] = list(table.axes)
        return
    problems, late, spreads, stored = Problems(), None, None, None
    if section.triangle:
        with problems.gather("triangle:"):
            late = chain_ladder(read_triangle(evidence.folder / section.triangle.file, section.triangle))
            evidence.sources[f"{place}.triangle"] = late.source
    if section.spreads:
        with problems.gather("spreads:"):
            spreads = read_spreads(evidence.folder / section.spreads.file, section.spreads)
            evidence.sources[f"{place}.spreads"] = spreads.source
    if evidence.previous and section.test is None:
        with problems.gather("previous:"):
            if stored := evidence.previous.table(name):
                evidence.sources[f"{place}.previous"] = stored.source
    with problems.gather():
        experience, history = _read_experience(evidence, name, stored)
        evidence.sources[place] = experience.source
    problems.stop_if_any()
    findings: list[Finding] = []
    last_year = _last_year(stored, experience, history, findings) if evidence.previous and not section.test else None
    evidence.assumptions[name] = Observed(experience, late, spreads, last_year, tuple(findings))


def _read_experience(evidence: Evidence, name: str, stored: StoredTable | None) -> tuple[Experience, History | None]:
    study, section = evidence.study, evidence.study.assumptions[name]
    model, kind, amounts = part_of(section, Model), kind_of(study.decrement(name)), section.weight == "amount"
    lent = [] if section.reference in evidence.tables else evidence.axes.get(section.reference or "", [])
    by, optional = variables_of(model, kind, [evidence.table(section.reference), evidence.table(section.test)])
    own = Model(formula=model.formula, selection=model.selection)
    sure = [*variables_of(own, kind, [evidence.table(section.reference)])[0], *lent]
    evidence.axes[name] = [axis for axis in dict.fromkeys(sure) if axis != SPREAD or not section.spreads]
    by += [*lent, *["year"] * bool(section.spreads), *["age", "year"] * bool(section.trend)]
    if section.reference in study.assumptions and section.reference not in evidence.tables:
        lender = study.assumptions[section.reference]
        optional += variables_of(part_of(lender, Model), kind_of(study.decrement(section.reference)), [])[1]
    optional += ["sex"] * bool(section.trend)
    optional += [*(stored.table.axes if stored else ()), *["guaranteed_rate"] * bool(section.spreads)]
    by = [key for key in dict.fromkeys(by) if key != SPREAD or not section.spreads]
    if section.history is not None:
        path, observation = evidence.folder / section.history, study.observation(name)
        history = read_history(path, observation, section, by=by, optional=optional, amounts=amounts)
        return exposure(history), history
    if section.choices is not None:
        path, period, rule = evidence.folder / section.choices, section.period, section.age_rule
        return read_choices(
            path, section, period=period, age_rule=rule, by=by, optional=optional, amounts=amounts
        ), None
    assert section.exposure
    path = evidence.folder / str(section.cells)
    return read_cells(path, section.exposure, section, by=by, optional=[*optional, "year"], amounts=amounts), None


def _last_year(
    stored: StoredTable | None, experience: Experience, history: History | None, findings: list[Finding]
) -> LastYear | None:
    """Only the experience after the stored period is new to the stored table."""
    if not stored:
        message = say("Last year's results have no table of this name.")
    elif stored.until == date.min:
        return LastYear(stored.table, experience)
    elif not (stored.until and experience.period):
        message = say(
            "Last year's table is not tested: without calendar years, new experience cannot be told from old."
        )
    elif history and in_force_after(history, stored.until):
        return LastYear(stored.table, exposure(history, since=stored.until + timedelta(1)), stored.response)
    elif not history and len((new := experience.after(stored.until)).cells):
        return LastYear(stored.table, new, stored.response)
    else:
        message = say("Last year's table is not tested: there is no experience after {until}, the end of its own.")
    findings.append(finding("warning", message, until=stored and stored.until))
    return None
