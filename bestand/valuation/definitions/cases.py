"""Named cases side by side: their values, their sensitivities, and the published figures that they are held against."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from pydantic import Field

from bestand.common import Finding, InputError, Text, finding, formatted, joined, say, say_as, suggest, verbatim
from bestand.common.charts import Chart, Charted, Series
from bestand.common.settings import Rate, Settings
from bestand.valuation.definitions.gmab import Gmab, value_gmab
from bestand.valuation.definitions.klassik import Klassik, value_klassik
from bestand.valuation.definitions.one_period import OnePeriod, value_one_period
from bestand.valuation.definitions.values import Values
from bestand.valuation.market.scenarios import Scenarios

Contract = Gmab | Klassik | OnePeriod

DEFINITIONS = {"og1": say("O&G₁"), "og2": say("O&G₂")}
COMPARED = DEFINITIONS | {"guarantee_kink": say("Kink in the guarantee"), "margin_kink": say("Kink in the margin")}
VARIED = {
    "equity_quota": say("equity quota"),
    "guaranteed_rate": say_as("of an example", "guaranteed rate"),
    "guarantee": say("guarantee level"),
    "margin": say("margin"),
}
_SHARE = say("% of the premium or reserve")
_STANDARD_ERRORS = 3


def value_contract(contract: Contract, scenarios: Scenarios | None = None) -> Values:
    """Both definitions. A Klassik needs scenarios of at least its term; the other models bring their own market."""
    if isinstance(contract, Gmab):
        return value_gmab(contract)
    if isinstance(contract, OnePeriod):
        return value_one_period(contract)
    if scenarios is None:
        raise InputError(say("a Klassik needs scenarios. Pass simulate(curve, years={term}).", term=contract.term))
    return value_klassik(contract, scenarios)


def sensitivity(
    contract: Contract, key: str, levels: Iterable[float], scenarios: Scenarios | None = None
) -> pd.DataFrame:
    """og1, og2 and their standard errors with the setting `key` at each of `levels`, all on the same paths."""
    kind = type(contract)
    if key not in kind.model_fields:
        hint = suggest(key, kind.model_fields)
        raise InputError(say("{model} has no setting '{key}'. {hint}", model=kind.__name__, key=key, hint=hint))
    varied = [kind.model_validate(contract.model_dump(exclude_unset=True) | {key: level}) for level in levels]
    rows = {getattr(each, key): value_contract(each, scenarios).figures() for each in varied}
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=key), ["og1", "og2", "og1_se", "og2_se"])
    return table.sort_index()


class Published(Settings):
    """Someone else's figures for a case, as shares. The kinks are those of a GMAB."""

    og1: Rate | None = None
    og2: Rate | None = None
    guarantee_kink: Rate | None = None
    margin_kink: Rate | None = None
    rounded_to: Rate = Field(default=0.0001, ge=0, le=0.01)
    """The unit of their last digit."""


@dataclass(frozen=True)
class Match:
    """A published figure is `met` within its rounding and three of our standard errors."""

    ours: float | None
    published: float
    allowed: float

    @property
    def gap(self) -> float | None:
        return None if self.ours is None else self.ours - self.published

    @property
    def met(self) -> bool:
        return self.gap is not None and abs(self.gap) <= self.allowed + 1e-12


@dataclass(frozen=True, eq=False)
class Case:
    """`sensitivities` is by the setting that varies."""

    contract: Contract
    values: Values
    sensitivities: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    published: Published = field(default_factory=Published)

    @property
    def matches(self) -> dict[str, Match]:
        ours, matches = self.values.figures(), {}
        for key in COMPARED:
            if (published := getattr(self.published, key)) is not None:
                allowed = self.published.rounded_to / 2 + _STANDARD_ERRORS * (ours.get(f"{key}_se") or 0)
                matches[key] = Match(ours.get(key), published, allowed)
        return matches


@dataclass(frozen=True, eq=False)
class Cases(Charted):
    cases: Mapping[str, Case]

    def summary(self) -> pd.DataFrame:
        """The figures of each case."""
        return pd.DataFrame.from_dict({name: case.values.figures() for name, case in self.cases.items()}, "index")

    @property
    def findings(self) -> list[Finding]:
        found = [entry for name, case in self.cases.items() for entry in _warnings(name, case)]
        matches = [match for case in self.cases.values() for match in case.matches.values()]
        if met := sum(match.met for match in matches):
            message = say("Published figures met within their rounding and three standard errors: {met} of {count}.")
            found.insert(0, finding("passed" if met == len(matches) else "note", message, met=met, count=len(matches)))
        return found

    def sweeps(self) -> Iterator[tuple[str, dict[str, pd.DataFrame]]]:
        """Each varied setting with its tables by case. The Klassik cases are shown together, the others alone."""
        groups: dict[tuple[str | None, str], dict[str, pd.DataFrame]] = {}
        for name, case in self.cases.items():
            for key, table in case.sensitivities.items():
                groups.setdefault((None if isinstance(case.contract, Klassik) else name, key), {})[name] = table
        return ((key, tables) for (_, key), tables in groups.items())

    def charts(self) -> list[Chart]:
        table = 100 * self.summary()[list(DEFINITIONS)]
        bars = [Series(DEFINITIONS[key], range(len(table)), table[key], "bars", at) for at, key in enumerate(table)]
        overview = Chart(say("Both definitions"), verbatim(""), _SHARE, bars, categories=[*map(verbatim, self.cases)])
        klassiks = [name for name, case in self.cases.items() if isinstance(case.contract, Klassik)]
        return [overview, *(chart for key, tables in self.sweeps() for chart in _sweep_charts(key, tables, klassiks))]


def _sweep_charts(key: str, tables: Mapping[str, pd.DataFrame], order: Sequence[str]) -> Iterator[Chart]:
    """One chart for a single case, and one for each definition if there are several. `order` fixes their colours."""
    varied = VARIED.get(key, verbatim(key))

    def chart(subject: Text | str, lines: Iterable[tuple[Text, pd.Series, int]]) -> Chart:
        series = [Series(label, 100 * line.index, 100 * line, style=style) for label, line, style in lines]
        title = say("{subject} by {varied}", subject=subject, varied=varied)
        return Chart(title, say("{varied}, %", varied=varied), _SHARE, series)

    if len(tables) == 1:
        ((name, table),) = tables.items()
        yield chart(name, [(label, table[column], at) for at, (column, label) in enumerate(DEFINITIONS.items())])
    else:
        for column, label in DEFINITIONS.items():
            yield chart(label, [(verbatim(name), tables[name][column], order.index(name)) for name in tables])


def _warnings(name: str, case: Case) -> Iterator[Finding]:
    missed = []
    for key, match in case.matches.items():
        if not match.met:
            ours = say_as("masculine", "none") if match.ours is None else formatted(match.ours, ".3%")
            miss = say("{label} {ours} against {theirs:.3%}", label=COMPARED[key], ours=ours, theirs=match.published)
            missed.append(miss)
    if missed:
        cause = say(" They can agree only on the same market.") if isinstance(case.contract, Klassik) else ""
        message = say("{name} misses the published figures: {missed}.{cause}")
        yield finding("warning", message, name=name, missed=joined(missed, "; "), cause=cause)
    gap = case.values.details.get("return_gap") or 0
    if abs(gap) > 1e-9:
        message = say(
            "{name}: the returns have another present value than the rate of the certainty-equivalent path. "
            "That alone adds {gap:.4%} of the reserve to O&G₂."
        )
        yield finding("warning", message, name=name, gap=gap)
