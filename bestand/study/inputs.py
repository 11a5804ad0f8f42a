"""Reading and checking everything that a study names, so that all problems show at once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bestand.assumptions.adoption import Adoption, adopt
from bestand.assumptions.choice import variables_needed
from bestand.assumptions.experience import Experience, read_cells
from bestand.assumptions.exposure import exposure
from bestand.assumptions.history import read_history
from bestand.assumptions.settings import Model, Observation
from bestand.common.errors import Problems
from bestand.files.grid import read_bytes
from bestand.files.records import Source
from bestand.files.writing import sha256
from bestand.study.sections import Study, part_of
from bestand.study.study_file import read_study
from bestand.tables.reading import load_table
from bestand.tables.table import TIME_AXES, RateTable
from bestand.valuation.bases import DECREMENTS, Bases, Decrement, Loadings, Tariff
from bestand.valuation.curves import Curve, load_curve
from bestand.valuation.portfolio import Portfolio, combine, read_portfolio


@dataclass(eq=False)
class Inputs:
    """`sources` is by section, and `hashes` by file name as the study gives it."""

    path: Path
    study: Study
    tables: dict[str, RateTable] = field(default_factory=dict)
    evidence: dict[str, Experience | Adoption] = field(default_factory=dict)
    portfolio: Portfolio | None = None
    curve: Curve | None = None
    sources: dict[str, Source] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)

    def locate(self, name: str) -> Path:
        return self.path.parent / name

    def table(self, name: str | None) -> RateTable | None:
        return None if name is None else self.tables.get(name)

    def bases(self, best_estimates: Mapping[str, RateTable]) -> Bases:
        study = self.study
        tariffs = {
            name: Tariff(table=self.table(section.table), **part_of(section, Loadings).model_dump())
            for name, section in study.tariffs.items()
        }
        decrements = [
            Decrement(study.decrement(name), table, study.assumptions[name].products)
            for name, table in best_estimates.items()
        ]
        return Bases(tariffs, decrements)


def read_inputs(path: Path) -> Inputs:
    problems = Problems()
    study = read_study(path, problems)
    inputs = Inputs(path, study)
    for name, section in study.tables.items():
        with problems.gather(f"[tables.{name}]"):
            inputs.tables[name], inputs.sources[f"tables.{name}"] = load_table(
                inputs.locate(section.file), section, name
            )
    attributes = [
        axis for tariff in study.tariffs.values() if (table := inputs.table(tariff.table)) for axis in table.axes
    ]
    for name in study.assumptions:
        with problems.gather(f"[assumptions.{name}]"):
            axes = _read_assumption(inputs, name)
            attributes += axes if study.decrement(name) in DECREMENTS else []
    _read_portfolios(inputs, [name for name in dict.fromkeys(attributes) if name not in TIME_AXES], problems)
    if study.market and study.market.curve is not None:
        with problems.gather("[market]"):
            inputs.curve, inputs.sources["market"] = load_curve(
                inputs.locate(study.market.curve), study.market, study.valuation_date
            )
    elif study.market and study.market.rate is not None:
        inputs.curve = Curve.flat(study.market.rate)
    problems.stop_if_any()
    inputs.hashes = {
        name: sha256(read_bytes(inputs.locate(name))) for name in dict.fromkeys([path.name, *study.files()])
    }
    return inputs


def _read_assumption(inputs: Inputs, name: str) -> list[str]:
    """Returns what the best-estimate table may depend on."""
    section, decrement = inputs.study.assumptions[name], inputs.study.decrement(name)
    if section.table is not None:
        if not (table := inputs.table(section.table)):
            return []
        inputs.evidence[name] = adopt(table, name, section.factor, hold=section.beyond == "hold")
        return list(table.axes)
    model, reference, test = part_of(section, Model), inputs.table(section.reference), inputs.table(section.test)
    by, optional = (
        variables_needed(model, decrement, [reference, test], available=()),
        variables_needed(model, decrement, []),
    )
    if section.history is not None:
        observation = part_of(section, Observation)
        evidence = exposure(
            read_history(inputs.locate(section.history), observation, section, by=by, optional=optional)
        )
    else:
        assert section.cells is not None
        assert section.exposure
        evidence = read_cells(
            inputs.locate(section.cells), section.exposure, section, by=by, optional=[*optional, "year"]
        )
    inputs.evidence[name], inputs.sources[f"assumptions.{name}"] = evidence, evidence.source
    return variables_needed(model, decrement, [reference], available=())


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
    for name, segmented in (("compression", study.compression), ("standard", study.standard)):
        if inputs.portfolio and segmented:
            with problems.gather(f"[{name}] segments:"):
                inputs.portfolio.segments(segmented.segments)
    for name, section_of in study.assumptions.items():
        if inputs.portfolio and section_of.formula and name in inputs.evidence and study.decrement(name) in DECREMENTS:
            with problems.gather(f"[assumptions.{name}] formula:"):
                _check_attributes(inputs.portfolio, study, name)


def _check_attributes(portfolio: Portfolio, study: Study, name: str) -> None:
    section = study.assumptions[name]
    if not section.products or portfolio.policies["product"].isin(section.products).any():
        for attribute in variables_needed(part_of(section, Model), study.decrement(name), []):
            if attribute not in TIME_AXES:
                portfolio.column(attribute)
