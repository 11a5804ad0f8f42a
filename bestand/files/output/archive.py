"""Our own results as a zip file of JSON, NumPy and Arrow data. Opening one runs no code of the file's choosing."""

import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel

_TREE = "tree.json"
CACHE = {"cache": True}
"""The metadata of a field that holds a dict of what can be worked out again. It is stored empty."""


def save(path: Path, label: str, value: object) -> None:
    """Raises a TypeError for what it cannot store."""
    with ZipFile(path, "w") as archive:
        tree = _Writer(archive).put(value)
        archive.writestr(_TREE, json.dumps(tree))
        archive.comment = label.encode()


def load(path: Path, label: str) -> Any:
    """Raises a KeyError if the file has another label."""
    with ZipFile(path) as archive:
        if archive.comment != label.encode():
            raise KeyError(label)
        return _Reader(archive).get(json.loads(archive.read(_TREE)))


def _is_record(kind: type) -> bool:
    return kind.__module__.startswith("bestand.") and (
        is_dataclass(kind) or issubclass(kind, BaseModel) or (issubclass(kind, tuple) and hasattr(kind, "_fields"))
    )


class _Writer:
    """A node is a JSON scalar, or a list of a tag and its parts. A record that occurs again is stored once."""

    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.records: dict[int, tuple[int, object]] = {}

    def put(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if _is_record(kind):
            if id(value) in self.records:
                return ["again", self.records[id(value)][0]]
            node = ["record", kind.__module__, kind.__name__, *map(self.put, _state(value))]
            self.records[id(value)] = len(self.records), value
            return node
        tag, *parts = self._parts(value)
        return [tag, *map(self.put, parts)]

    def _parts(self, value: Any) -> tuple[Any, ...]:
        if type(value) in (list, tuple, set, frozenset):
            return type(value).__name__, *value
        if isinstance(value, Mapping):
            return "dict", *value.items()
        if isinstance(value, bytes):
            return "bytes", self._member(lambda file: file.write(value))
        if isinstance(value, np.generic):
            number = value.astype(np.int64) if value.dtype.kind in "mM" else value
            return "scalar", value.dtype.str, number.item()
        if isinstance(value, np.ndarray):
            if value.dtype == object:
                return "objects", value.shape, *value.ravel()
            return "array", self._member(lambda file: np.save(file, value, allow_pickle=False))
        if type(value) in (date, datetime, pd.Timestamp):
            return type(value).__name__, value.isoformat()
        return self._pandas(value)

    def _pandas(self, value: Any) -> tuple[Any, ...]:
        if isinstance(value, pd.DataFrame):
            return "frame", value.index, value.columns, *(_values(column) for _, column in value.items())
        if isinstance(value, pd.Series):
            return "series", _values(value), value.index, value.name
        if isinstance(value, pd.RangeIndex):
            return "range", value.start, value.stop, value.step, value.name
        if isinstance(value, pd.MultiIndex):
            return "levels", list(value.levels), list(map(np.asarray, value.codes)), list(value.names)
        if isinstance(value, pd.Index):
            return "index", _values(value), value.name
        if isinstance(value, pd.Categorical):
            return "categories", value.codes, value.categories, bool(value.ordered)
        if isinstance(value, pd.api.extensions.ExtensionArray):
            table = pa.Table.from_pandas(pd.DataFrame({"values": value}, copy=False))

            def write(file: Any) -> None:
                with pa.ipc.new_stream(file, table.schema) as stream:
                    stream.write_table(table)

            return "arrow", self._member(write)
        raise TypeError(f"{type(value)} cannot be stored.")

    def _member(self, write: Callable[[Any], object]) -> str:
        with self.archive.open(name := str(len(self.archive.filelist)), "w", force_zip64=True) as file:
            write(file)
        return name


def _values(column: Any) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _state(record: Any) -> tuple[object, ...]:
    if isinstance(record, BaseModel):
        return dict(record), record.model_fields_set
    if isinstance(record, tuple):
        return (record._asdict(),)  # type: ignore[attr-defined]
    return ({key.name: {} if key.metadata == CACHE else getattr(record, key.name) for key in fields(record)},)


def _frame(index: pd.Index, columns: pd.Index, *values: Any) -> pd.DataFrame:
    series = (pd.Series(column, dtype=column.dtype, copy=False) for column in values)
    frame = pd.DataFrame(dict(enumerate(series)), copy=False)
    return frame.set_axis(columns, axis=1).set_axis(index) if values else pd.DataFrame(index=index, columns=columns)


_BUILDERS: dict[str, Callable[..., Any]] = {
    **{kind.__name__: lambda *items, kind=kind: kind(items) for kind in (list, tuple, set, frozenset, dict)},
    **{kind.__name__: kind.fromisoformat for kind in (date, datetime, pd.Timestamp)},
    "scalar": lambda dtype, value: np.array(value).astype(dtype)[()],
    "objects": lambda shape, *items: np.fromiter(items, object, len(items)).reshape(shape),
    "frame": _frame,
    "series": lambda values, index, name: pd.Series(values, index, values.dtype, name, copy=False),
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "levels": lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    "index": lambda values, name: pd.Index(values, values.dtype, name=name, tupleize_cols=False),
    "categories": pd.Categorical.from_codes,
}


class _Reader:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.records: list[object] = []

    def get(self, node: Any) -> Any:
        if not isinstance(node, list):
            return node
        tag, *parts = node[0], *map(self.get, node[1:])
        if tag == "again":
            return self.records[parts[0]]
        if tag == "record":
            self.records.append(_record(*parts))
            return self.records[-1]
        if tag not in ("bytes", "array", "arrow"):
            return _BUILDERS[tag](*parts)
        with self.archive.open(parts[0]) as file:
            if tag == "array":
                found = np.lib.format.read_array(file, allow_pickle=False)
                file.read()  # the checksum is tested at the end
                return found
            data = file.read()
        return data if tag == "bytes" else pa.ipc.open_stream(data).read_pandas()["values"].array


def _record(module: str, name: str, state: dict[str, Any], given: set[str] | None = None) -> object:
    """Only of a class of ours that is loaded already, and without calling it."""
    kind: Any = vars(sys.modules[module])[name]
    if not (isinstance(kind, type) and _is_record(kind)):
        raise TypeError(f"{module}.{name} is no record.")
    if issubclass(kind, BaseModel):
        return kind.model_construct(given, **state)
    if issubclass(kind, tuple):
        return tuple.__new__(kind, state.values())
    record: object = object.__new__(kind)
    vars(record).update(state)
    return record
