"""Reading a study file, with errors that name the line, the key and the cure."""

import json
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from bestand.common import limits
from bestand.common.errors import InputError, Problems, located, suggest
from bestand.common.words import Text
from bestand.files.delimited import decode
from bestand.files.grid import read_bytes
from bestand.files.layout import Layout
from bestand.study.sections import FORMAT, Study

_NAMED = (
    "trends",
    "tables",
    "assumptions",
    "tariffs",
    "portfolio",
    "variable_annuity",
    "variable_annuity_portfolio",
    "definitions",
)
_CURES = {
    "float_type": "Write a number",
    "int_type": "Write a whole number, without quotes",
    "bool_type": "Write true or false, without quotes",
    "string_type": "Write text in quotes",
    "date_type": "Write a date such as 2025-12-31",
    "tuple_type": "Write a start and an end in square brackets",
    "too_long": "Write a start and an end in square brackets",
    "too_short": "Give at least one",
    "dict_type": "Write it as a section, or as { name = value }",
    "model_type": "Write it as a section, in square brackets on a line of its own",
    "string_too_long": "Write one character",
    "string_pattern_mismatch": "Write one plain character",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def read_study(path: Path, problems: Problems) -> Study:
    """What is at fault goes to `problems` and is left out, so that the files of the rest can still be checked."""
    with located(f"{path.name}:"):
        text = decode(read_bytes(path, limits.STUDY_BYTES)).replace("\r\n", "\n").replace("\r", "\n")
        try:
            content = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(
                f"this is not valid TOML: {error}. Put text in quotes, write decimals with a point and paths with /."
            ) from None
        if type(version := content.get("format")) is int and version > FORMAT:
            raise InputError(
                f"format = {version} is that of a later bestand; this one reads {FORMAT}. Upgrade bestand."
            )
    whole = True
    while True:
        try:
            study = Study.model_validate(content)
            break
        except ValidationError as error:
            for keys, problem in map(_explain, error.errors() if whole else []):
                problems.add(f"{_place(path.name, text, keys)}: {problem}")
            # Once a value is gone, what follows from its absence is no news.
            whole = whole and all(details["type"] == "extra_forbidden" for details in error.errors())
            for details in error.errors():
                _remove(content, details)
    for keys, problem in study.conflicts() if whole else []:
        problems.add(f"{_place(path.name, text, keys)}: {problem}")
    return study


def _remove(content: dict[str, Any], error: ErrorDetails) -> None:
    """Take out the key that is at fault, or the section that lacks one."""
    keys = [str(key) for key in error["loc"][: 3 if error["loc"][0] in _NAMED else 2]]
    if error["type"] == "missing" and len(keys) == len(error["loc"]):
        keys.pop()
    for key in keys[:-1]:
        content = content.get(key, {})
    content.pop(keys[-1], None)


def _explain(error: ErrorDetails) -> tuple[tuple[str, ...], str]:
    keys, kind = tuple(key for key in error["loc"] if isinstance(key, str)), error["type"]
    depth = 2 if keys and keys[0] in _NAMED else 1
    if kind == "extra_forbidden":
        return keys, f"this key is unknown. {_offer(keys)}"
    if kind == "missing":
        if isinstance(error["loc"][-1], int):
            return keys, f"{_CURES['tuple_type']}."
        return keys[:-1], f"the key {keys[-1]} is missing. Add it."
    if kind == "model_type" and depth == 2 and len(keys) == 2:
        return keys, f"the section [{keys[0]}] needs a name of your choice. Write [{keys[0]}.NAME] above this key."
    if len(keys) > depth + 1:  # inside defaults or codes, where pydantic reports each type that it tried
        return keys[: depth + 2], "this value has the wrong form. " + (
            'Write it like { sex = { "1" = "M" } }.'
            if keys[depth] == "codes"
            else "Write text in quotes, or one plain value."
        )
    context = error.get("ctx", {})
    bounds = [f"It must be {words} {context[key]:g}" for key, words in _BOUNDS.items() if key in context]
    if bounds and context.get("le", context.get("lt", 2)) <= 1:
        bounds[0] += '. Write a rate as a decimal (0.0275) or as text ("2,75 %")'
    cure = (bounds[0] if bounds else _CURES.get(kind, error["msg"].removeprefix("Value error, "))).replace(
        "Input should be", "Write"
    )
    shown = (
        ""
        if isinstance(error["input"], dict)
        else f"{json.dumps(error['input'], default=str, ensure_ascii=False)[:60]} is not valid. "
    )
    return keys, shown + cure + "." * (cure[-1] not in ".?")


def _offer(keys: tuple[str, ...]) -> Text | str:
    if len(keys) > 1 and keys[-1] in Study.model_fields and keys[-1] not in _NAMED:
        return "It belongs above the first section."
    section = Study if len(keys) == 1 else next(_models(Study.model_fields[keys[0]].annotation))
    if len(keys) > 3:  # inside a key that names a further file
        return suggest(keys[-1], ["file", "male", "female", *Layout.model_fields])
    return suggest(keys[-1], section.model_fields)


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    return (kind for kind in get_args(annotation) if isinstance(kind, type) and issubclass(kind, BaseModel))


def _place(name: str, text: str, keys: Sequence[str]) -> str:
    """The file, the line that matches most of `keys`, and the keys."""
    best, line = 0, ""
    section: list[str] = []
    for number, content in enumerate(text.split("\n"), start=1):
        if not (match := re.match(r"\s*(\[)?([^#=\[\]]+)(?(1)\]|=)", content)):
            continue
        here = [part.strip(" \t\"'") for part in match[2].split(".")]
        section, here = (here, here) if match[1] else (section, section + here)
        shared = min(len(here), len(keys))
        if shared > best and here[:shared] == list(keys[:shared]):
            best, line = shared, f", line {number}"
    return f"{name}{line}" + (f", {'.'.join(keys)}" if keys else "")
