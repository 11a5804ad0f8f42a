"""Reading a study file, with errors that name the line, the key and the cure."""

import json
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError, create_model
from pydantic_core import ErrorDetails

from bestand.common import InputError, Problems, Text, limits, located, say, suggest, verbatim
from bestand.common.cures import PAIR, cure_for, with_full_stop
from bestand.files.delimited import decode
from bestand.files.grid import read_bytes
from bestand.files.layout import Layout
from bestand.study.keys import FORMAT, Conflict, GeneralKeys
from bestand.study.known import Study
from bestand.study.report import titles
from bestand.study.section import Section, taking_part


def keys_of(sections: Sequence[Section]) -> type[GeneralKeys]:
    """The model of the whole study file."""
    fields: dict[str, Any] = {}
    for section in sections:
        fields |= {key: (dict[str, model], {}) for key, model in section.named.items()}  # type: ignore[valid-type]
        fields |= {key: (model | None, None) for key, model in section.keys.items()}
    return create_model("Study", __base__=GeneralKeys, **fields)


def settings_of(study: Study, sections: Sequence[Section]) -> dict[str, object]:
    """Every key that has an effect, with the defaults filled in."""
    filled = study.keys.model_dump(mode="json")
    for section in taking_part(sections, study):
        filled |= section.settings(study)
    return filled


def _toml_fault(reason: str, text: str) -> Text:
    """The parser's reason is English. The place and the cure are ours."""
    lines = text.split("\n")
    place = re.search(r" \(at line (\d+), column \d+\)$", reason)
    number = int(place[1]) if place else len(text.rstrip("\n").split("\n"))
    cure = say("Put text in quotes, write decimals with a point and paths with /.")
    if reason.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        cure = say("This key or section is there already. Give it only once.")
    elif re.search(r"[=\[,]\s*\d{1,2}\.\d{1,2}\.\d{4}", lines[number - 1]):
        cure = say("Write dates like 2025-12-31.")
    message = say("this is not valid TOML in line {line} ({reason}). {cure}")
    return message.format(line=str(number), reason=reason.partition(" (at ")[0], cure=cure)


def read_study(path: Path, sections: Sequence[Section], problems: Problems) -> Study:
    """What is at fault goes to `problems` and is left out, so that the files of the rest can still be checked."""
    with located(f"{path.name}:"):
        text = decode(read_bytes(path, limits.STUDY_BYTES)).replace("\r\n", "\n").replace("\r", "\n")
        try:
            content = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(_toml_fault(str(error), text)) from None
        if type(version := content.get("format")) is int and version > FORMAT:
            message = say("format = {version} is that of a later bestand; this one reads {format}. Upgrade bestand.")
            raise InputError(message.format(version=version, format=FORMAT))
    models = {key: model for section in sections for key, model in section.models.items()}
    named = [key for section in sections for key in section.named]
    model, whole = keys_of(sections), True
    while True:
        try:
            keys = model.model_validate(content)
            break
        except ValidationError as error:
            for details in error.errors() if whole else []:
                place, problem = _explain(details, models, named)
                problems.add(_place(path.name, text, place) + ": " + problem)
            # Once a value is gone, what follows from its absence is no news.
            whole = whole and all(details["type"] == "extra_forbidden" for details in error.errors())
            for details in error.errors():
                _remove(content, details, named)
    values = {kind: getattr(keys, key) for key, kind in models.items() if getattr(keys, key)}
    study = Study(values, path, keys, titles(sections))
    for place, problem in _conflicts(study, sections) if whole else []:
        problems.add(_place(path.name, text, place) + ": " + problem)
    return study


def _conflicts(study: Study, sections: Sequence[Section]) -> Iterator[Conflict]:
    present = taking_part(sections, study)
    if not any(section.stage for section in present):
        yield (), say("there is nothing to do. Add [assumptions.NAME], [portfolio.NAME] or [market].")
    for section in sections:
        if section in present or study.values.keys() & section.models.values():
            yield from section.conflicts(study)
    topics = [chapter.topics for section in present for chapter in section.chapters if chapter.topics]
    known = [*study.titles, *(name for kind in topics for name in study.named(kind))]
    for key in study.keys.comments:
        if key not in known:
            yield (
                ("comments", key),
                say("this is no part of the report and no assumption. {hint}", hint=suggest(key, known)),
            )


def _remove(content: dict[str, Any], error: ErrorDetails, named: Collection[str]) -> None:
    """Take out the key that is at fault, or the section that lacks one."""
    keys = [str(key) for key in error["loc"][: 3 if error["loc"][0] in named else 2]]
    if error["type"] == "missing" and len(keys) == len(error["loc"]):
        keys.pop()
    for key in keys[:-1]:
        content = content.get(key, {})
    content.pop(keys[-1], None)


def _explain(error: ErrorDetails, models: Mapping[str, Any], named: Collection[str]) -> Conflict:
    keys, kind = tuple(key for key in error["loc"] if isinstance(key, str)), error["type"]
    depth = 2 if keys and keys[0] in named else 1
    if kind == "extra_forbidden":
        return keys, say("this key is unknown. {offer}", offer=_offer(keys, models, named))
    if kind == "missing":
        if isinstance(error["loc"][-1], int):
            return keys, PAIR + "."
        return keys[:-1], say("the key {key} is missing. Add it.", key=keys[-1])
    if kind == "model_type" and depth == 2 and len(keys) == 2:
        return keys, say(
            "the section [{key}] needs a name of your choice. Write [{key}.NAME] above this key.", key=keys[0]
        )
    if len(keys) > depth + 1:  # inside defaults or codes, where pydantic reports each type that it tried
        cure = say("Write text in quotes, or one plain value.")
        if keys[depth] == "codes":
            cure = say('Write it like { sex = { "1" = "M" } }.')
        return keys[: depth + 2], say("this value has the wrong form. {cure}", cure=cure)
    cure = with_full_stop(cure_for(error))
    if isinstance(error["input"], dict):
        return keys, cure
    shown = json.dumps(error["input"], default=str, ensure_ascii=False)[:60]
    return keys, say("{value} is not valid. {cure}", value=shown, cure=cure)


def _offer(keys: tuple[str, ...], models: Mapping[str, Any], named: Collection[str]) -> Text:
    outermost = [*GeneralKeys.model_fields, *models]
    if len(keys) == 1:
        return suggest(keys[0], outermost)
    if keys[-1] in outermost and keys[-1] not in named:
        return say("It belongs above the first section.")
    if len(keys) > 3:  # inside a key that names a further file
        return suggest(keys[-1], ["file", "male", "female", *Layout.model_fields])
    return suggest(keys[-1], models[keys[0]].model_fields)


def _place(name: str, text: str, keys: Sequence[str]) -> Text:
    """The file, the line that matches most of `keys`, and the keys."""
    best, place = 0, verbatim(name)
    section: list[str] = []
    for number, content in enumerate(text.split("\n"), start=1):
        if not (match := re.match(r"\s*(\[\[?)?([^#=\[\]]+)(?(1)\]|=)", content)):
            continue
        here = [part.strip(" \t\"'") for part in match[2].split(".")]
        section, here = (here, here) if match[1] else (section, section + here)
        shared = min(len(here), len(keys))
        if shared > best and here[:shared] == list(keys[:shared]):
            best, place = shared, say("{file}, line {line}", file=name, line=number)
    return place + (f", {'.'.join(keys)}" if keys else "")
