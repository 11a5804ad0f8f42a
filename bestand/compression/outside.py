"""Targets, checks and attributes from files that another system has made: a row for each policy, under its id."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from bestand.common import InputError, listing, say
from bestand.files.columns import POLICY_ID, Column
from bestand.files.grid import Grid, Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import MISSING_VALUE, Records, Source
from bestand.files.values import simplify

_IDS = {simplify(name) for name in (POLICY_ID.name, *POLICY_ID.aliases.split(), "POL_NUMBER")}
_NUMBERED = re.compile(r"(.*?)[ _.-]*(\d{1,6})")


@dataclass(frozen=True, eq=False)
class ByPolicy:
    """`frame` has the ids as its index, which is named as in the file."""

    frame: pd.DataFrame
    source: Source


def read_by_policy(source: Tabular, layout: Layout, *, numbers: bool, empty_is_zero: bool = False) -> ByPolicy:
    """The id is the column with a usual header for one, or else the first. With `numbers`, all others must be."""
    grid = read_grid(source, layout)
    headers = _headers(grid, layout)
    key = layout.columns.get("policy_id") or next((name for name in headers if simplify(name) in _IDS), headers[0])
    renamed = {header: name for name, header in layout.columns.items()}
    others = {renamed.get(name, name): name for name in headers if name and simplify(name) != simplify(key)}
    if twice := [header for header, count in Counter(filter(None, headers)).items() if count > 1]:
        message = say("{file}: more than one column is headed {headers}. Give each its own header.")
        raise InputError(message.format(file=grid.name, headers=listing(twice)))
    if "policy_id" in others or not others:
        message = say("{file}: there must be one column of ids, and others beside it. Check the header row.")
        raise InputError(message.format(file=grid.name))
    columns = [POLICY_ID.needed(), *(Column(name, "number" if numbers else "attribute") for name in others)]
    records = Records(grid, columns, layout.model_copy(update={"columns": others | {"policy_id": key}}))
    ids = records.frame["policy_id"]
    repeated = ids.duplicated() & ids.notna()
    records.reject(repeated, "policy_id", say("an earlier row has the same id"), say("Give each policy one row."))
    for name in others if numbers and not empty_is_zero else ():
        records.reject(records.frame[name].isna(), name, MISSING_VALUE, say("Fill it in, or set empty_is_zero = true."))
    frame, account = records.finish()
    frame = frame.set_index("policy_id").rename_axis(key or "policy_id")
    return ByPolicy(frame.fillna(0.0) if numbers else frame, account)


def _headers(grid: Grid, layout: Layout) -> list[str]:
    """The first row that names an id, or else the first that is about as full as any."""
    if not grid.top:
        raise InputError(say("{file}: the file is empty. Export it again.", file=grid.name))
    ids = _IDS | {simplify(layout.columns.get("policy_id", "id"))}
    fullest = max(sum(map(bool, row)) for row in grid.top)
    full = [row for row in grid.top if sum(map(bool, row)) >= max(fullest - 1, min(fullest, 2))]
    if named := [row for row in grid.top if sum(map(bool, row)) > 1 and ids & set(map(simplify, filter(None, row)))]:
        return named[0]
    if re.search(r"\d", full[0][0]):
        message = say("{file}: there seems to be no header row. Add one, with policy_id above the ids.")
        raise InputError(message.format(file=grid.name))
    return full[0]


def same_policies(files: Mapping[str, ByPolicy]) -> pd.Index:
    """The ids of the first file, which all others must have too. A row that one has skipped as bad leaves them all."""
    ids = {name: file.frame.index for name, file in files.items()}
    skipped = sum(file.source.skipped_rows for file in files.values())
    shared, *others = ids.values()
    for index in others:
        shared = shared[index.get_indexer(shared) >= 0]
    for name, index in ids.items():
        if len(index) - len(shared) > skipped or shared.empty:
            odd = index[~index.isin(shared)]
            lacking = [other for other in ids if not odd.isin(ids[other]).all()]
            message = say(
                "{file} has {count:,} policies that are not in {others}: {ids}. "
                "Give every file the same policies, with ids that are written alike."
            )
            raise InputError(message.format(file=name, count=len(odd), others=listing(lacking), ids=listing(odd, 5)))
    return shared


def side_by_side(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Under the levels target and step. Numbered columns form one target: 0, 1, 2 that of the file's name."""
    split = {}
    for name, frame in frames.items():
        matches = {header: _NUMBERED.fullmatch(header) for header in frame}
        pairs = {header: (match[1], int(match[2])) for header, match in matches.items() if match}
        families = Counter(stem for stem, _ in pairs.values())
        repeats = Counter(pairs.values())
        numbered = {header: pair for header, pair in pairs.items() if families[pair[0]] > 1 and repeats[pair] == 1}
        split[name] = [numbered.get(header, (header, "")) for header in frame]
    used = Counter(stem or name for name, parsed in split.items() for stem in {stem for stem, _ in parsed})
    columns = [
        (f"{name}:{stem}" if stem and used[stem] > 1 else stem or name, step)
        for name, parsed in split.items()
        for stem, step in parsed
    ]
    levels = [pd.Index(level, dtype=object) for level in zip(*columns, strict=True)]
    targets = pd.MultiIndex.from_arrays(levels, names=["target", "step"])
    return pd.concat(frames.values(), axis=1).set_axis(targets, axis=1)
