"""Reading what the assumptions rest on: experience, late claims, spreads and last year's tables."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from bestand.assumptions import (
    Experience,
    History,
    LastYear,
    LateClaims,
    Model,
    chain_ladder,
    read_cells,
    read_choices,
    read_history,
    read_triangle,
)
from bestand.assumptions.adoption import Adoption, adopt
from bestand.assumptions.experience.exposure import exposure, in_force_after
from bestand.assumptions.experience.months import MONTH
from bestand.assumptions.fit.choice import variables_of
from bestand.assumptions.fit.dynamic_lapse import SPREAD, Spreads, read_spreads
from bestand.assumptions.fit.formula import parse_formula
from bestand.assumptions.overrides import with_policy_duration
from bestand.common import Finding, Problems, finding, say
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.tables.inputs import tables_of
from bestand.sections.tables.stored import StoredTable, stored_table
from bestand.study import Reading, part_of
from bestand.tables.table import RateTable


@dataclass(frozen=True, eq=False)
class Observed:
    """All that one fitted assumption is estimated from, besides tables and trends.

    `earlier` is last year's table, whether or not it can be tested.
    """

    experience: Experience
    late: LateClaims | None = None
    spreads: Spreads | None = None
    last_year: LastYear | None = None
    findings: tuple[Finding, ...] = ()
    earlier: RateTable | None = None


@dataclass(eq=False)
class Evidence:
    """By name. `axes` has what each assumption's table is sure to depend on.

    `possible_axes` are those that its fit may choose, and those of the tables that it is compared with.
    """

    assumptions: dict[str, Observed | Adoption] = field(default_factory=dict)
    axes: dict[str, list[str]] = field(default_factory=dict)
    possible_axes: dict[str, list[str]] = field(default_factory=dict)


def read_evidence(reading: Reading) -> Evidence:
    evidence, tables = Evidence(), tables_of(reading)
    for name, section in reading.named(AssumptionSection).items():
        with reading.problems.gather(f"[assumptions.{name}]"):
            if section.table is None:
                evidence.assumptions[name] = _read_observed(reading, name, evidence)
            elif table := tables.table(section.table):
                adoption = adopt(table, name, section.factor, hold=section.beyond == "hold")
                if facts := tables.facts.get(section.table):
                    adoption = replace(
                        adoption, period=facts.period, anti_selection=facts.anti_selection, response=facts.response
                    )
                evidence.assumptions[name], evidence.axes[name] = adoption, [*table.axes, *section.overridden_by]
    return evidence


def _read_observed(reading: Reading, name: str, evidence: Evidence) -> Observed:
    section, place = reading.named(AssumptionSection)[name], f"assumptions.{name}"
    problems, late, spreads, stored = Problems(), None, None, None
    if section.triangle:
        with problems.gather("triangle:"):
            late = chain_ladder(read_triangle(reading.locate(section.triangle.file), section.triangle))
            reading.sources[f"{place}.triangle"] = late.source
    if section.spreads:
        with problems.gather("spreads:"):
            spreads = read_spreads(reading.locate(section.spreads.file), section.spreads)
            reading.sources[f"{place}.spreads"] = spreads.source
    if reading.previous and (section.test is None or (reading.previous.folder / f"tables/{name}.csv").is_file()):
        with problems.gather("previous:"):
            if stored := stored_table(reading.previous, name):
                reading.sources[f"{place}.previous"] = stored.source
    with problems.gather():
        to_test = None if section.test else stored
        experience, history = _read_experience(reading, name, *_attributes(reading, name, evidence, to_test))
        reading.sources[place] = experience.source
    problems.stop_if_any()
    findings: list[Finding] = []
    last_year = _last_year(stored, experience, history, findings) if reading.previous and not section.test else None
    return Observed(experience, late, spreads, last_year, tuple(findings), stored.table if stored else None)


def _attributes(
    reading: Reading, name: str, evidence: Evidence, stored: StoredTable | None
) -> tuple[list[str], list[str]]:
    """Those that the experience must have, and those that it may have. Notes the table's axes in `evidence`."""
    sections, tables = reading.named(AssumptionSection), tables_of(reading)
    section, kind = sections[name], sections[name].kind(name)
    reference = tables.table(section.reference)
    needed, optional = variables_of(part_of(section, Model), kind, [reference, tables.table(section.test)])
    sure = variables_of(Model(formula=section.formula, selection=section.selection), kind, [reference])[0]
    if section.reference and section.reference in sections and reference is None:
        lender, lent = sections[section.reference], evidence.axes.get(section.reference, [])
        needed, sure = [*needed, *lent], [*sure, *lent]
        optional += variables_of(part_of(lender, Model), lender.kind(section.reference), [])[1]
        if "duration" in lender.overridden_by and lender.kind(section.reference).mortality and not kind.in_claim:
            optional.append("policy_duration")
    if section.spreads:  # they give the spread by year
        needed = [axis for axis in (*needed, "year") if axis != SPREAD]
        sure = [axis for axis in sure if axis != SPREAD]
    if section.step == "month":  # the cells have it, and the yearly table has the duration in its place
        needed = [axis for axis in needed if axis != MONTH]
        sure = [axis for axis in (*sure, "duration") if axis != MONTH]
    if section.trend:
        needed += ["age", "year"]
        optional.append("sex")
    optional += stored.table.axes if stored else ()
    optional += ["guaranteed_rate"] if section.spreads else ()
    optional += section.overridden_by
    evidence.axes[name] = list(dict.fromkeys([*sure, *section.overridden_by]))
    compared = [axis for text in section.compare for axis in parse_formula(text).variables]
    tried = [*(() if section.formula else section.attributes), *compared, *(stored.table.axes if stored else ())]
    no_axes = (SPREAD, MONTH) if section.step == "month" else (SPREAD,)
    evidence.possible_axes[name] = [axis for axis in tried if axis not in no_axes]
    return list(dict.fromkeys(needed)), optional


def _read_experience(
    reading: Reading, name: str, by: list[str], optional: list[str]
) -> tuple[Experience, History | None]:
    section = reading.named(AssumptionSection)[name]
    path, amounts = reading.locate(getattr(section, section.source)), section.weight == "amount"
    if section.history is not None:
        history = read_history(path, section.observation(name), section, by=by, optional=optional, amounts=amounts)
        return exposure(history), history
    if section.choices is not None:
        period, rule = section.period, section.age_rule
        taken = read_choices(path, section, period=period, age_rule=rule, by=by, optional=optional, amounts=amounts)
        return taken, None
    assert section.exposure
    optional, bands = [*optional, "year"], section.bands
    by_policy = "policy_duration" in (*by, *optional) and not section.kind(name).in_claim
    if by_policy:  # the duration can stand for it
        by, optional = [axis for axis in by if axis != "policy_duration"], [*optional, "policy_duration", "duration"]
    experience = read_cells(path, section.exposure, section, by=by, optional=optional, amounts=amounts, bands=bands)
    return replace(experience, cells=with_policy_duration(experience.cells)) if by_policy else experience, None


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
