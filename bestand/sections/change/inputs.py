"""Reading what last year's results rested on: its basis.json, or what stands in for that."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from bestand.common import Finding, finding, say, term
from bestand.sections.portfolio.keys import PortfolioSection
from bestand.sections.standard.basis import BASIS, Basis, Stored, Use, fingerprint
from bestand.sections.standard.keys import StandardSection
from bestand.sections.tables.stored import stored_facts, stored_rates
from bestand.study import Reading
from bestand.study.manifest import MANIFEST
from bestand.study.previous import Previous, intact
from bestand.valuation import Market, Rules
from bestand.valuation.contracts.bases import DECREMENTS, Decrement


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


def read_last_year(reading: Reading) -> Opening | None:
    if reading.previous and reading.named(PortfolioSection):
        with reading.problems.gather("previous:"):
            return _read_opening(reading.previous, reruns=reading.get(StandardSection) is not None)
    return None


def _read_opening(previous: Previous, *, reruns: bool) -> Opening:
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
        if not (stored := stored_decrement(previous, name, use)):
            return _lacking(opening, f"tables/{name}.csv")
        decrements[name] = stored
        if use.fingerprint not in (None, fingerprint(stored.table)):
            message = say(
                "Last year's table {name} has been altered since its run. It is used as it is now, "
                "which shifts amounts between the portfolio step and the assumptions step."
            )
            findings.append(finding("warning", message, name=term(name)))
    return Opening(opening.reported, basis, decrements, tuple(findings))


def stored_decrement(previous: Previous, name: str, use: Use) -> Decrement | None:
    """Last year's table as it was used, under the name of its assumption. None if its file is gone."""
    if not ((facts := stored_facts(previous, name)) and (previous.folder / f"tables/{name}.csv").is_file()):
        return None
    table = replace(stored_rates(previous, name)[0], name=name, hold=facts.held)
    response = (facts.response.spreads, facts.response.factors) if facts.response else None
    return Decrement(use.decrement, table, use.products, response)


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
        assumptions={name: use for name, use in settings["assumptions"].items() if use["decrement"] in DECREMENTS},
        market=None if given.get("scenario_file") else market,
        seed=manifest["seed"],
        rules=rules,
        terms=tuple(map(float, spot)),
        rates=tuple(spot.values()),
    )
