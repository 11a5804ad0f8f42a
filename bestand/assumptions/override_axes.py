"""The axes that an override needs, and the levels on them that its `where` picks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import MEASURES
from bestand.assumptions.experience.months import MONTH
from bestand.assumptions.fit.closing.close import LAST_AGE
from bestand.assumptions.fit.dynamic_lapse import SPREAD
from bestand.assumptions.judgement import SCALES, Conditions
from bestand.common import InputError, Text, say, suggest
from bestand.common.arrays import BoolArray
from bestand.files.columns import ALL_PRODUCTS, SEXES
from bestand.files.values import simplify
from bestand.tables.building import check_growth, on_axes
from bestand.tables.groups import BANDED, OTHER, bands, cuts_of, numbers_of
from bestand.tables.table import FIRST_YEAR, TIME_AXES, RateTable, in_table_order

_CODES = {"sex": SEXES, "product": ALL_PRODUCTS}
_KNOWN = {"sex": ["D", "F", "M"], "product": sorted(set(map(str, ALL_PRODUCTS.values())))}
_YEARS = range(FIRST_YEAR, 2301)
_LIFE = range(LAST_AGE + 1)
_COUNTED = ("exposure", "exposure_amount", "exposure_amount_squared", "q")


def widened(table: RateTable, conditions: Conditions, cells: pd.DataFrame | None) -> RateTable:
    """The same rates, on axes that can tell those of the override from the others."""
    axes, hold = dict(table.axes), table.hold.intersection(table.axes)
    for name, condition in conditions:
        if name not in axes:
            axes[name] = _new_axis(name, table, cells)
            hold |= {name}.intersection(TIME_AXES)
        if name in hold:
            axes[name] = _past_the_range(name, condition, axes[name])
        elif name in BANDED and (axes[name].empty or cuts_of(name, axes[name])):
            axes[name] = _cut_at_the_range(name, condition, axes[name])
        elif OTHER in axes[name]:
            axes[name] = _with_classes(name, condition, axes[name], cells)
    axes = in_table_order(axes)
    check_growth(table, axes, say("Name fewer columns in the overrides, or give some products a table of their own."))
    return replace(on_axes(table, axes), hold=hold)


def _span(name: str) -> range:
    return _YEARS if name.endswith("year") else _LIFE


def _past_the_range(name: str, condition: tuple[Any, ...], levels: pd.Index) -> pd.Index:
    """On a held axis, a range needs a level after its end, from which the old rate goes on."""
    (low, high), end = condition, _span(name)[-1]
    if high is not None and high < levels.min():
        raise _no_rate(say("It covers {axis} {first} and later.", axis=name, first=str(levels.min())))
    last = min(low if high is None or high >= end else high + 1, end)
    return levels.union(pd.RangeIndex(levels.max(), last + 1)).astype(np.int64)


def _cut_at_the_range(name: str, condition: tuple[Any, ...], levels: pd.Index) -> pd.Index:
    """Only a remaining term falls below 0, once a deferment is over."""
    (low, high), span = condition, _span(name)
    if low > span[-1] or (high is not None and high < span[0]):
        raise _no_rate(say("It covers {axis} {first} to {last}.", axis=name, first=str(span[0]), last=str(span[-1])))
    cuts = cuts_of(name, levels)
    cuts += [low] if low > 0 or name == "remaining_term" else []
    cuts += [high + 1] if high is not None and high < span[-1] else []
    return bands(cuts or [low])


def _with_classes(name: str, condition: tuple[Any, ...], levels: pd.Index, cells: pd.DataFrame | None) -> pd.Index:
    """The classes of `condition` leave that of all others. They must be known, so that a slip is not taken for one."""
    seen = cells[name].drop_duplicates().tolist() if cells is not None and name in cells else []
    known = [str(level).removesuffix(".0") for level in (*levels.drop(OTHER), *seen, *_KNOWN.get(name, ()))]
    spellings = pd.Index(list({level.lower(): level for level in reversed(known)}.values()))
    named = spellings[selected(name, condition, spellings)]
    both_sexes = ["F", "M"] if name == "sex" else []
    return pd.Index([*sorted({*levels.drop(OTHER), *named, *both_sexes}), OTHER])


def _no_rate(reach: Text) -> InputError:
    return InputError(say("it meets no rate of the table. {reach} Correct where.", reach=reach))


def _new_axis(name: str, table: RateTable, cells: pd.DataFrame | None) -> pd.Index:
    """Of a column that the table does not depend on, before the override sets its own levels apart."""
    if name == SPREAD:
        raise InputError(say("the table holds at one spread. Take spread out of where."))
    if name == MONTH:
        raise InputError(say("overrides change the yearly table. Name the duration in where, and not the month."))
    if name in (*MEASURES, *_COUNTED):
        raise InputError(say("{name} is an amount, and no class of lives. Take it out of where.", name=name))
    if cells is not None and name not in cells:
        name = "duration" if name == "policy_duration" and "duration" not in cells else name
        message = say("neither the table nor the experience has a column {name}. Correct where, or add the column.")
        raise InputError(message.format(name=name))
    if name == "year":
        return pd.Index([FIRST_YEAR if cells is None else min(FIRST_YEAR, int(cells[name].min()))])
    if name in TIME_AXES:
        return pd.Index(np.asarray(_LIFE if name == "age" else _LIFE[:1]))
    if name in BANDED:
        return pd.Index([])
    if cells is None and name not in _KNOWN:
        message = say(
            "the table {table} does not depend on {name}, and no experience tells its classes. Name them all in the "
            "table's own section, as in factors = {{ {name} = {{ a = 1, b = 1 }} }}."
        )
        raise InputError(message.format(table=table.name, name=name))
    return pd.Index([OTHER])


def _label(name: str, level: object) -> str:
    """The same for all spellings of a class."""
    text = str(level).strip()
    return str(_CODES.get(name, {}).get(simplify(text), text)).removesuffix(".0").lower()


def selected(name: str, condition: tuple[Any, ...], levels: pd.Index) -> BoolArray:
    """Which of the `levels` of an axis meet a condition of `where`."""
    if name in SCALES:
        low, high = condition
        numbers = numbers_of(levels)
        inside = (numbers >= low) & (numbers <= (np.inf if high is None else high))
        if not inside.any():
            raise _no_rate(say("It covers {axis} {first} to {last}.", axis=name, first=levels.min(), last=levels.max()))
        return inside
    labels = [_label(name, level) for level in levels]
    if unknown := [level for level in condition if _label(name, level) not in labels]:
        hint = suggest(unknown[0], (str(level).removesuffix(".0") for level in levels))
        raise InputError(say("the table has no {name} '{level}'. {hint}", name=name, level=unknown[0], hint=hint))
    return np.isin(labels, [_label(name, level) for level in condition])
