"""What another assumption or rule changes: the difference of two runs on the same paths."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from bestand.common import InputError, Text, say, suggest
from bestand.common.arrays import FloatArray
from bestand.valuation.company.checks import check_certain
from bestand.valuation.company.model import Company, Paths, certain
from bestand.valuation.contracts.bases import DECREMENTS, USERS, Bases
from bestand.valuation.engine.stresses import Stress, times
from bestand.valuation.market.scenarios import Scenarios

EXPENSES = "expenses"
Factors = Mapping[tuple[str, str], float]
"""On best estimates, by decrement and product."""
_SHIFTS = {"plus_100_bp": 0.01, "minus_100_bp": -0.01}


@dataclass(frozen=True)
class Change:
    """Against the base run, in euros."""

    best_estimate: float
    best_estimate_se: float
    shareholder_value: float
    shareholder_value_se: float


@dataclass(frozen=True)
class Margin(Change):
    """`factor` is that on the assumption, unless other bases were given."""

    factor: float | None


@dataclass(frozen=True)
class Sensitivity(Change):
    """`value` is the case's own value of the `key`."""

    og1: float
    og1_se: float
    og2: float
    og2_se: float
    key: str
    value: float


class Difference(NamedTuple):
    """By scenario."""

    best_estimate: FloatArray
    shareholder: FloatArray
    injections: FloatArray


@dataclass(frozen=True, eq=False)
class Reruns:
    """`base` is the company's run on at least these `scenarios`, and `base_ce` that on the certain path."""

    company: Company
    scenarios: Scenarios
    base: Paths
    base_ce: Paths

    def difference(self, other: Company, scenarios: Scenarios | None = None) -> Difference:
        """The best estimate moves by what the assets, the tax and the shareholder leave: that has far less noise."""
        now, base = other.run(scenarios or self.scenarios), self.base
        owed = [paths.best_estimate + paths.leakage * self.company.at_market for paths in (now, base)]
        pairs = owed, (now.shareholder, base.shareholder), (now.injections, base.injections)
        return Difference._make(new - old[: self.scenarios.count] for new, old in pairs)

    def change(self, difference: Difference) -> Change:
        return Change(*self._mean(difference.best_estimate), *self._mean(difference.shareholder))

    def scaled(self, factors: Factors) -> Company | None:
        """None if the factors meet no table that a policy uses."""
        bases, held = self.company.segment.bases, set(self.company.segment.portfolio.policies["product"])
        entries, stressed = list(bases.decrements), []
        for (name, product), factor in factors.items():
            if product in held and (entry := bases.entry_for(name, product)):
                stressed.append(replace(times(entry, factor), name=name, products=(product,)))
                entries = [
                    replace(old, products=[other for other in old.products if other != product or old.name != name])
                    for old in entries
                    if not (old.name == name and set(old.products) == {product})
                ]
        return self.company.on_bases(replace(bases, decrements=[*entries, *stressed])) if stressed else None

    def margin(self, name: str, loading: float | Bases) -> Margin:
        """`loading` is a factor on the assumption `name`, or the bases with their margins."""
        other: Company | None
        if isinstance(loading, Bases):
            other = self.company.on_bases(loading)
        elif name == EXPENSES:
            other = self.company.with_expenses(loading)
        elif not (other := self.scaled({(name, product): loading for product in USERS[name]})):
            raise InputError(
                say("margins has '{name}', but no policy uses such a best estimate. Remove it.", name=name)
            )
        factor = None if isinstance(loading, Bases) else loading
        return Margin(**vars(self.change(self.difference(other))), factor=factor)

    def sensitivity(self, key: str, value: float) -> Sensitivity:
        """A shift of the curve meets the bonds that the company holds today."""
        stress = Stress(shift=value if key == "shift" else 0.0)
        other = self.company if stress.shift else self.company.ruled_by(**{key: value})
        scenarios = stress.scenarios(self.scenarios)
        difference = self.difference(other, scenarios)
        ce = other.run(certain(scenarios.curve, other.years))
        check_certain(other, ce)
        og2 = ce.shareholder[0] - self.base_ce.shareholder[0] - difference.shareholder
        best_estimate, shareholder, og1 = map(self._mean, difference)
        return Sensitivity(*best_estimate, *shareholder, *og1, *self._mean(og2), key, value)

    def _mean(self, values: FloatArray) -> tuple[float, float]:
        mean, error = self.scenarios.mean(values)
        return float(mean), float(error)


def cases(company: Company) -> dict[str, tuple[str, float]]:
    """The sensitivities that differ from the base run, each with its key and that key's value."""
    rules = company.rules
    changes = {
        "none_rational": ("rational_share", 0.0),
        "half_rational": ("rational_share", 0.5),
        "all_rational": ("rational_share", 1.0),
        "more_equities": ("equity_quota", min(round(rules.equity_quota + 0.05, 12), 1.0)),
        "longer_bonds": ("reinvestment_term", min(rules.reinvestment_term + 5, 100)),
        "faster_gains": ("gain_realisation", min(round(rules.gain_realisation + 0.3, 12), 1.0)),
        "faster_release": ("rfb_release", min(round(rules.rfb_release + 0.3, 12), 1.0)),
        "higher_share": ("policyholder_share", min(round(max(rules.policyholder_share, 0.9) + 0.05, 12), 1.0)),
        "other_emergency": ("emergency_share", 0.0 if rules.emergency_share else 1.0),
    }
    differing = {name: (key, value) for name, (key, value) in changes.items() if getattr(rules, key) != value}
    return differing | {name: ("shift", shift) for name, shift in _SHIFTS.items()}


def margin_problems(margins: Mapping[str, float | Bases], decrements: Iterable[str]) -> Iterator[tuple[str, Text]]:
    """Each bad margin's name, with its problem. `decrements` are those that have a best estimate."""
    known = [*dict.fromkeys(name for name in decrements if name in DECREMENTS), EXPENSES]
    for name, factor in margins.items():
        if isinstance(factor, Bases):
            continue
        if name not in known:
            yield name, say("there is no best estimate of '{name}'.", name=name) + " " + suggest(name, known)
        elif not 0 <= factor <= 10:
            message = say("{factor} is no factor from 0 to 10. For a margin of 10 %, write 1.1.")
            yield name, message.format(factor=f"{factor:g}")
