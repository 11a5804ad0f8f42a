"""basis.json: what the standard procedure rested on, handed on to next year's run."""

import json
from contextlib import suppress
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from bestand.common.version import __version__
from bestand.files.output.writing import json_bytes, sha256
from bestand.sections.assumptions.keys import AssumptionSection, decrements_of
from bestand.sections.assumptions.stage import best_estimates
from bestand.sections.market.stage import MarketModel
from bestand.sections.standard.stage import StandardValue
from bestand.study import Study
from bestand.study.keys import FORMAT
from bestand.tables import RateTable
from bestand.valuation import Curve, Market, Portfolio, Rules
from bestand.valuation.contracts.bases import DECREMENTS, TARIFF_TABLES, Bases, Tariff
from bestand.valuation.market.scenario_file import FileScenarios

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


def basis_file(study: Study) -> bytes:
    scenarios, sections, decrements = study[MarketModel].scenarios, study.named(AssumptionSection), decrements_of(study)
    basis = Basis(
        bestand=__version__,
        products=tuple(sorted(study[Portfolio].policies["product"].unique())),
        tariffs={name: tariff_fingerprint(tariff) for name, tariff in study[Bases].tariffs.items()},
        assumptions={
            name: Use(
                decrement=decrements[name], products=sections[name].products, fingerprint=fingerprint(entry.table)
            )
            for name, entry in best_estimates(study).items()
            if decrements[name] in DECREMENTS
        },
        market=None if isinstance(scenarios, FileScenarios) else scenarios.market,
        seed=study.keys.seed,
        rules=study[StandardValue].value.rules,
        terms=tuple(scenarios.curve.terms),
        rates=tuple(scenarios.curve.rates),
    )
    return json_bytes(basis.model_dump(mode="json"))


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
