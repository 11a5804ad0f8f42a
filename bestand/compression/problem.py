"""What is to be compressed, and how an error is measured."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from bestand.common import InputError, Text, say, suggest
from bestand.common.arrays import FloatArray, IntArray

_CACHED = 500  # rows that are summed at once
_NETTING = 0.1  # of a gross total: the least that an error is measured against


@dataclass(frozen=True, eq=False)
class Policies:
    """By policy. `exact` holds, for weight 1, the columns whose totals must be met; its index has the ids.

    `places` are coordinates in which like policies lie close together.
    """

    exact: pd.DataFrame
    weights: FloatArray
    segments: pd.Categorical
    places: pd.DataFrame

    @cached_property
    def by_segment(self) -> dict[str, IntArray]:
        """The rows that have a weight."""
        present = np.flatnonzero(self.weights > 0)
        groups = pd.Series(present).groupby(self.segments[present], observed=True).indices
        return {str(name): present[at] for name, at in sorted(groups.items())}

    @property
    def sizes(self) -> dict[str, int]:
        return {name: len(rows) for name, rows in self.by_segment.items()}

    @cached_property
    def exact_totals(self) -> "Totals":
        return Totals.of(self.exact.to_numpy(dtype=float), self.exact.columns, self)

    def take(self, rows: IntArray, weights: FloatArray) -> "Policies":
        return Policies(self.exact.iloc[rows], weights, self.segments[rows], self.places.iloc[rows])


@dataclass(frozen=True, eq=False)
class Totals:
    """By segment and target: the sums over all policies of the values, and of their absolute values."""

    net: pd.DataFrame
    gross: pd.DataFrame

    @classmethod
    def of(cls, values: FloatArray, targets: pd.Index, policies: Policies) -> "Totals":
        groups = policies.by_segment
        net, gross = np.zeros((2, len(groups), len(targets)))
        for at, rows in enumerate(groups.values()):
            for start in range(0, len(rows), _CACHED):
                part = rows[start : start + _CACHED]
                amounts = values[part]
                net[at] += policies.weights[part] @ amounts
                gross[at] += policies.weights[part] @ np.abs(amounts, out=amounts)
        segments = pd.Index(groups, name="segment")
        return cls(pd.DataFrame(net, segments, targets), pd.DataFrame(gross, segments, targets))

    def scale(self, segment: str | None = None) -> FloatArray:
        """Of one segment, or of the portfolio."""
        net, gross = (part.sum() if segment is None else part.loc[segment] for part in (self.net, self.gross))
        return scale_of(net, gross)

    def beside(self, points: "Totals") -> pd.DataFrame:
        """These totals and those of the model points, by segment and target."""
        frames = {}
        for name in self.net.index:
            sides = {"all_policies": self.net.loc[name], "model_points": points.net.loc[name]}
            frames[name] = pd.DataFrame(sides).assign(scale=self.scale(name), gross=self.gross.loc[name].to_numpy())
        return pd.concat(frames, names=["segment"])


@dataclass(frozen=True, eq=False)
class Problem:
    """The candidates, at the positions `rows` among all policies, and their targets for weight 1.

    With their weights they meet the exact totals of all policies.
    """

    candidates: Policies
    rows: IntArray
    values: FloatArray
    totals: Totals
    importance: FloatArray
    labels: Mapping[str, Text] = field(default_factory=dict)
    """For the first level of the targets, in charts."""
    stressed: Mapping[str, FloatArray] = field(default_factory=dict)
    """By segment, where known: how far all policies lie above the candidates, by target and `likeness.effects`."""

    @property
    def targets(self) -> pd.Index:
        return self.totals.net.columns


def _families(targets: pd.Index) -> IntArray:
    """By target: its family's number. A family shares all levels of a MultiIndex but the last: the premiums by year."""
    return pd.factorize(targets.droplevel(-1))[0] if targets.nlevels > 1 else np.arange(len(targets))


def scale_of(net: pd.Series, gross: pd.Series) -> FloatArray:
    """What the error of each target is measured against: the largest total of its family.

    A total counts with at least a tenth of its gross amount, so that one that nets to zero has a sensible error too.
    """
    sizes = np.maximum(net.abs().to_numpy(), _NETTING * gross.to_numpy())
    return pd.Series(sizes).groupby(_families(net.index)).transform("max").to_numpy()


def named(targets: pd.Index, name: Hashable, key: str) -> IntArray:
    """The positions of a target, of all that begin with `name` in a MultiIndex, or else for "all" of every one."""

    def text(levels: Hashable) -> str:
        return "/".join(map(str, levels)) if isinstance(levels, tuple) else str(levels)

    wanted, nested = text(name), targets.nlevels > 1
    paths = enumerate(map(text, targets))
    found = [at for at, path in paths if path == wanted or (nested and path.startswith(wanted + "/"))]
    if not found and name != "all":
        hint = suggest(wanted, map(str, targets.get_level_values(0).unique()))
        raise InputError(say("{key} names {name}, which is no target. {hint}", key=key, name=wanted, hint=hint))
    return np.array(found or range(len(targets)))


def discounted(targets: pd.Index, rate: float) -> FloatArray:
    """By target: a factor that falls by `rate` with each step, where the last level is a number."""
    steps = pd.Series([at if isinstance(at, Real) else np.nan for at in targets.get_level_values(-1)], dtype=float)
    families = _families(targets) if targets.nlevels > 1 else np.zeros(len(targets))
    years = (steps - steps.groupby(families).transform("min")).fillna(0).to_numpy()
    return (1 + rate) ** -years


def by_family(targets: pd.Index) -> FloatArray:
    """By target: a factor with which each family counts once in a sum of squares, however many steps it has."""
    families = _families(targets)
    return np.bincount(families)[families].astype(float) ** -0.5


def positions(ids: pd.Index, wanted: Collection[Hashable]) -> IntArray:
    """Ids are compared as text."""
    return np.flatnonzero(ids.astype("str").isin(list(map(str, wanted))) if wanted else [])


def reciprocal(values: FloatArray) -> FloatArray:
    """1 / values, and 0 for 0."""
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > 1e-290)
