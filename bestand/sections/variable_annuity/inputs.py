"""Reading the files of the sections on variable annuities, and turning each section into a calculation's arguments."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from bestand.common import Finding, InputError, finding, listing, located, say, suggest, term
from bestand.common.arrays import FloatArray
from bestand.common.cures import cure_for, with_full_stop
from bestand.files.columns import YES_NO, Column
from bestand.files.grid import read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source
from bestand.sections.market.inputs import MarketInputs
from bestand.sections.market.keys import MarketSection
from bestand.sections.variable_annuity.keys import (
    CONTRACTS,
    PORTFOLIOS,
    Basis,
    VariableAnnuityPortfolioSection,
    VariableAnnuitySection,
    basis_conflicts,
)
from bestand.study import Given, Known, Reading, part_of
from bestand.tables import RateTable
from bestand.valuation.variable_annuity import Contract, Fund, InForce, Numerics, Strategy, read_in_force, yearly_rates
from bestand.valuation.variable_annuity.behaviour import USUAL_LAPSE
from bestand.valuation.variable_annuity.contract import BASES, RATCHET, ROLL_UP
from bestand.valuation.variable_annuity.fund import Rates
from bestand.valuation.variable_annuity.methods import use_grid
from bestand.valuation.variable_annuity.pricing import parts_of

LABELS = ("table", "row", "column")
_LISTS = ("step_up_years", "lapse_rates", "withdrawals")
_WORDS = "death_benefit accumulation_benefit income_benefit reduction behaviour mortality lapse sex method"
_FIXED = ("variants", "attributes", "fee", "greeks", "check_paths")


@dataclass(frozen=True)
class Variant:
    """A row of a file of variants: the section with that row's values."""

    number: int
    labels: tuple[str, str, str]
    published: str | None
    section: VariableAnnuitySection


@dataclass(eq=False)
class VariableAnnuityInputs:
    variants: dict[str, list[Variant]] = field(default_factory=dict)
    portfolios: dict[str, InForce] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Case:
    """The arguments for one contract's valuation."""

    contract: Contract
    fund: Fund
    strategy: Strategy
    mortality: FloatArray | None
    numerics: Numerics


def read_variable_annuities(reading: Reading) -> VariableAnnuityInputs:
    read, day = VariableAnnuityInputs(), reading.valuation_date
    for name, contract in reading.named(VariableAnnuitySection).items():
        if contract.variants:
            with reading.problems.gather(f"[{CONTRACTS}.{name}]"):
                read.variants[name], source = _read_variants(reading.locate(contract.variants), contract, reading)
                reading.sources[f"{CONTRACTS}.{name}"] = source
    for name, section in reading.named(VariableAnnuityPortfolioSection).items():
        if day:
            with reading.problems.gather(f"[{PORTFOLIOS}.{name}]"):
                in_force = read_in_force(reading.locate(section.file), day, section, name=name)
                assert in_force.source
                read.portfolios[name], reading.sources[f"{PORTFOLIOS}.{name}"] = in_force, in_force.source
                with located("segments:"):
                    in_force.portfolio.segments(section.segments)
    return read


def fund_of(given: Given, basis: Basis) -> Fund:
    market, rates = given.get(MarketSection), part_of(basis, Rates).model_dump(exclude_unset=True)
    if basis.rate is None:
        assert market
        if (market.swaptions or market.scenario_file) and "rate_volatility" not in rates:
            raise InputError(
                say(
                    "it draws its own paths, and takes no calibration or scenario file from [market]. Give it "
                    "rate_volatility and mean_reversion, or a flat rate."
                )
            )
        curve = (
            {"curve": given[MarketInputs].curve}
            if market.rate is None or market.shift or market.ufr is not None
            else {"rate": float(np.log1p(market.rate))}
        )
        rates = market.model_dump(include={"mean_reversion", "rate_volatility", "correlation"}) | curve | rates
    volatility = market.equity_volatility if market and basis.volatility is None else basis.volatility
    return Fund.model_validate(rates | {"volatility": volatility})


def case_of(given: Given, section: VariableAnnuitySection, tables: Mapping[str, RateTable]) -> Case:
    """Raises whatever would stop the valuation."""
    today, rates = given.valuation_date, {}
    year = section.issue_year or (today and (today + timedelta(days=1)).year)
    holder = section.attributes | {"age": section.age, "sex": section.sex, "year": year}
    holder |= {"duration": 0, "policy_duration": 0, "remaining_term": section.term}
    for key in ("mortality", "lapse"):
        if (name := getattr(section, key)) is None:
            continue
        if missing := [axis for axis in tables[name].axes if holder.get(axis) is None]:
            cure = {"age": "age = …", "year": "issue_year = …"}.get(missing[0], f"attributes = {{ {missing[0]} = … }}")
            message = say("{key}: the table {name} depends on {missing}. Add {cure}.")
            raise InputError(message.format(key=key, name=name, missing=missing[0], cure=cure))
        with located(f"{key}:"):
            rates[key] = yearly_rates(tables[name], section.term, **{axis: holder[axis] for axis in tables[name].axes})
    strategy = part_of(section, Strategy)
    if "lapse" in rates:
        strategy = strategy.model_copy(update={"lapse_rates": tuple(rates["lapse"].tolist())})
    contract, fund, mortality = part_of(section, Contract), fund_of(given, section), rates.get("mortality")
    use_grid(parts_of(contract, strategy, mortality), fund, section.method)
    return Case(contract, fund, strategy, mortality, part_of(section, Numerics))


def assumed(section: VariableAnnuitySection, tables: Mapping[str, RateTable]) -> Iterator[Finding]:
    """The defaults that bear on this contract's value."""
    income, withdraws = BASES[section.income_benefit], section.behaviour not in ("hold", "lapse_table")
    matters = {
        "behaviour": True,
        "surrender_charge": section.behaviour != "hold",
        "sex": any("sex" in tables[name].axes for name in (section.mortality, section.lapse) if name),
        "annuity_ratio": income,
        "take_up": income,
        "ratchet_at_maturity": income & RATCHET and section.annuity_ratio > 1,
        "reduction": withdraws and section.bases,
        "first_withdrawal_year": section.behaviour == "fixed_withdrawals",
    }
    shown = section.model_dump() | {"ratchet_at_maturity": "false"}
    values = [
        f"{key} = {shown[key]}" for key, bears in matters.items() if bears and key not in section.model_fields_set
    ]
    if section.behaviour == "lapse_table" and not (section.lapse or section.lapse_rates):
        values.append(f"lapse_rates = {list(USUAL_LAPSE)}")
    if values:
        yield finding("note", "Not given, and so at their defaults: {values}.", values=listing(values))
    if section.mortality is None:
        message = say("No {name} is given: nobody dies.")
        yield finding("note" if section.death_benefit == "none" else "warning", message, name=term("mortality"))
    if not (section.bases or section.withdrawal_rate):
        yield finding("warning", "The contract has no guarantee.")
    if section.withdrawal_rate and not withdraws:
        yield finding(
            "warning",
            'Under "{name}" nobody withdraws, so the withdrawal benefit is never paid. Set behaviour = '
            '"fixed_withdrawals" or "optimal".',
            name=section.behaviour,
        )


def unused(cases: Sequence[Case]) -> Iterator[Finding]:
    """Terms that are set, and bear neither on the section's contract nor on a variant."""
    used = {
        "roll_up_rate": any(case.contract.bases & ROLL_UP for case in cases),
        **dict.fromkeys(["annuity_ratio", "take_up"], any(case.contract.income_benefit != "none" for case in cases)),
        **dict.fromkeys(["mean_reversion", "correlation"], any(case.fund.rate_volatility for case in cases)),
    }
    given = cases[0].contract.model_dump(exclude_defaults=True) | cases[0].fund.model_dump(
        exclude={"curve"}, exclude_defaults=True
    )
    if idle := [key for key, bears in used.items() if key in given and not bears]:
        message = say(
            "These keys have no effect, as the guarantee or the rate_volatility that they belong to is absent: {keys}."
        )
        yield finding("note", message, keys=listing(idle))


def _read_variants(path: Path, section: VariableAnnuitySection, study: Known) -> tuple[list[Variant], Source]:
    """A column is a key of the section, and an empty cell keeps the section's value."""
    names = [name for name in VariableAnnuitySection.model_fields if name not in _FIXED]
    texts = (*LABELS, "published", *_LISTS, *_WORDS.split())
    columns = [Column(name, "text") for name in texts] + [Column("ratchet_at_maturity", "code", codes=YES_NO)]
    columns += [Column(name, "number") for name in names if name not in (*texts, "ratchet_at_maturity")]
    records = Records(read_grid(path, Layout()), columns, Layout())
    for header in records.unused:
        message = say("the column '{header}' is no key that a variant may set. {hint}")
        records.refuse(message.format(header=header, hint=suggest(header, [*texts, *names])))
    labels = pd.DataFrame({name: records.optional(name, "").fillna("") for name in LABELS})
    labels["row"] = labels["row"].mask(labels["row"] == "", labels.index.astype("str"))
    twice = say("an earlier row has the same table, row and column")
    records.reject(labels.duplicated(), "row", twice, say("Give each its own place."))
    vague = records.optional("withdrawals", "").fillna("").astype("str").str.contains(r"\d[.,]\d{3}")
    mark = say("a point or comma before three digits can be read in several ways")
    cure = say("Separate amounts by spaces, with no thousands marks: 700 1500.50.")
    records.reject(vague, "withdrawals", mark, cure)
    variants = []
    for number, row in records.frame[records.sound].iterrows():
        given = row.dropna().to_dict()
        changed = {key: _value(key, value) for key, value in given.items() if key in names}
        try:
            varied = VariableAnnuitySection.model_validate(section.model_dump(exclude_unset=True) | changed)
        except ValidationError as error:
            for details in error.errors():
                place = say("row {row}", row=number)
                if details["loc"]:
                    place = say("row {row}, column '{column}'", row=number, column=details["loc"][0])
                records.refuse(place + ": " + with_full_stop(cure_for(details)))
            continue
        for _, problem in basis_conflicts(study, varied):
            records.refuse(say("row {row}", row=number) + ": " + problem)
        variants.append(Variant(number, tuple(labels.loc[number]), given.get("published"), varied))
    return variants, records.finish()[1]


def _value(key: str, cell: Any) -> object:
    """As the study file would give it. What is no number stays text, for the section's model to refuse."""
    if key in _LISTS:
        words = [word.replace(",", ".") for word in re.split(r"[ ;]+|, ", cell) if word]
        return [_value("", float(word)) if re.fullmatch(r"\d+(\.\d+)?", word) else word for word in words]
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else float(cell)
    return bool(cell) if isinstance(cell, np.bool_) else cell
