"""What a results folder hands on to next year's run: writing basis.json, and reading it or what stands in for it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from bestand import __version__
from bestand.common.terms import term
from bestand.common.words import Finding, finding, say
from bestand.files.output.writing import json_bytes, sha256
from bestand.reports.results import Results
from bestand.study.manifest import MANIFEST
from bestand.study.previous import Previous, intact
from bestand.study.sections import FORMAT, Study
from bestand.tables.table import RateTable
from bestand.valuation.contracts.bases import DECREMENTS, TARIFF_TABLES, Decrement, Tariff
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenario_file import FileScenarios
from bestand.valuation.market.scenarios import Market
from bestand.valuation.projection.rules import Rules

BASIS = "basis.json"


class Stored(BaseModel):
    """Part of a file that a run wrote. A later release may add keys."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Use(Stored):
    """Of a best-estimate table, whose rates are in tables/."""

    decrement: str
    products: tuple[str, ...] = ()
    fingerprint: str | None = None


class Basis(Stored):
    """All that the standard procedure rested on, but for the policies and their tariffs.

    `market` is None if the scenarios came from a file. `tariffs` has fingerprints. `products` is None if not known.
    """

    format: int = Field(default=FORMAT, le=FORMAT)
    bestand: str
    products: tuple[str, ...] | None
    tariffs: dict[str, str]
    assumptions: dict[str, Use]
    market: Market | None
    seed: int = Field(ge=0)
    rules: Rules
    terms: tuple[float, ...]
    rates: tuple[float, ...]

    @property
    def curve(self) -> Curve:
        return Curve(np.array(self.terms), np.array(self.rates))

    @model_validator(mode="after")
    def _has_curve(self) -> Self:
        self.curve.spot(1)
        return self


class _Figures(Stored):
    reserve: float
    guarantee_value: float
    option_cost: float
    option_cost_se: float
    minimum_reserve: float
    additional_reserve: float
    zinsabschlag_bp: float | None


class _Standard(Stored):
    method: str | None = None
    total: _Figures
    segments: dict[str, _Figures]


class _Size(Stored):
    policies: float
    benefit: float


class Reported(Stored):
    """Last year's figures, as far as the change starts from them."""

    valuation_date: date | None = None
    portfolio: _Size | None = None
    standard: _Standard | None = None

    @property
    def by_former_method(self) -> bool:
        """Whether each contract had its own assets."""
        return self.standard is not None and self.standard.method is None


@dataclass(frozen=True, eq=False)
class Opening:
    """Without a `basis` nothing can be rerun, and a finding says why. `decrements` is by the assumption's name."""

    reported: Reported
    basis: Basis | None = None
    decrements: Mapping[str, Decrement] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()


def basis_files(study: Study, tariffs: Mapping[str, Tariff], results: Results) -> dict[str, bytes]:
    if not (results.standard and results.scenarios and results.portfolio):
        return {}
    scenarios = results.scenarios
    basis = Basis(
        bestand=__version__,
        products=tuple(sorted(results.portfolio.policies["product"].unique())),
        tariffs={name: tariff_fingerprint(tariff) for name, tariff in tariffs.items()},
        assumptions={
            name: Use(
                decrement=study.decrement(name),
                products=study.assumptions[name].products,
                fingerprint=fingerprint(entry.table),
            )
            for name, entry in results.assumptions.items()
            if study.decrement(name) in DECREMENTS
        },
        market=None if isinstance(scenarios, FileScenarios) else scenarios.market,
        seed=study.seed,
        rules=results.standard.rules,
        terms=tuple(scenarios.curve.terms),
        rates=tuple(scenarios.curve.rates),
    )
    return {BASIS: json_bytes(basis.model_dump(mode="json"))}


def fingerprint(table: RateTable) -> str:
    """A hash of the rates and their places, whatever the order of the axes and the spelling of their levels."""
    names = sorted(table.axes)
    q, levels = np.transpose(table.q, [list(table.axes).index(name) for name in names]), []
    for at, name in enumerate(names):
        used = np.isfinite(np.moveaxis(q, at, 0)).reshape(q.shape[at], -1).sum(axis=1)
        order = sorted((_level(level), place) for place, level in enumerate(table.axes[name]) if used[place])
        q = q.take([place for _, place in order], axis=at)
        levels.append([level for level, _ in order])
    return sha256(json.dumps([names, levels]).encode() + np.nan_to_num(q, nan=-1).astype("<f8").tobytes())


def _level(level: object) -> str:
    with suppress(ValueError):
        return repr(float(str(level)))
    return str(level).lower()


def tariff_fingerprint(tariff: Tariff) -> str:
    tables = {key: fingerprint(table) for key in TARIFF_TABLES if (table := getattr(tariff, key))}
    loadings = tariff.model_dump(exclude=set(TARIFF_TABLES), exclude_defaults=True)
    return sha256(json.dumps(tables | loadings, sort_keys=True).encode())


def read_opening(previous: Previous, *, reruns: bool) -> Opening:
    """A file that is missing costs the split into steps. One that is damaged is an error."""
    folder = previous.folder
    with intact(folder / "results.json"):
        opening = Opening(Reported.model_validate(previous.figures))
    if not (reruns and opening.reported.standard):
        return opening
    findings = []
    if (folder / BASIS).is_file():
        with intact(folder / BASIS):
            basis = Basis.model_validate(previous.json(BASIS))
    elif (folder / MANIFEST).is_file():
        with intact(folder / MANIFEST):
            basis = _from_manifest(previous.json(MANIFEST), previous.figures)
        message = say(
            "Last year's folder has no basis.json, so its manifest and its spot rates stand in. "
            "A change of a tariff or of the model cannot be detected; it would lie in the portfolio step."
        )
        findings.append(finding("note", message))
    else:
        return _lacking(opening, BASIS)
    decrements = {}
    for name, use in basis.assumptions.items():
        if not ((facts := previous.facts(name)) and (folder / f"tables/{name}.csv").is_file()):
            return _lacking(opening, f"tables/{name}.csv")
        table = replace(previous.rates(name)[0], hold=facts.held)
        response = (facts.response.spreads, facts.response.factors) if facts.response else None
        decrements[name] = Decrement(use.decrement, table, use.products, response)
        if use.fingerprint not in (None, fingerprint(table)):
            message = say(
                "Last year's table {name} has been altered since its run. It is used as it is now, "
                "which shifts amounts between the portfolio step and the assumptions step."
            )
            findings.append(finding("warning", message, name=term(name)))
    return Opening(opening.reported, basis, decrements, tuple(findings))


def _lacking(opening: Opening, file: str) -> Opening:
    message = say("Last year's folder lacks {file}, so the change cannot be split into steps.")
    return replace(opening, findings=(finding("warning", message, file=file),))


def _from_manifest(manifest: Mapping[str, Any], figures: Mapping[str, Any]) -> Basis:
    """The products are known only where they are the first column of the segments."""
    settings, spot = manifest["settings"], figures["market"]["spot"]
    given = settings["market"] | figures["market"].get("calibration", {})
    market = Market(**{key: given[key] for key in Market.model_fields if key in given})
    rules = Rules(**{key: value for key, value in settings["standard"].items() if key in Rules.model_fields})
    products = {name.partition("/")[0] for name in figures["standard"]["segments"]}
    return Basis(
        bestand=manifest["versions"]["bestand"],
        products=tuple(sorted(products)) if rules.segments[:1] == ("product",) else None,
        tariffs={},
        assumptions={name: own for name, own in settings["assumptions"].items() if own["decrement"] in DECREMENTS},
        market=None if given.get("scenario_file") else market,
        seed=manifest["seed"],
        rules=rules,
        terms=tuple(map(float, spot)),
        rates=tuple(spot.values()),
    )
