"""The public interface as plain data: every name, signature, command and study key.

`python -m tests.guard.interface` stores it under the installed version. Do that at a release, and edit no such file.
"""

import dataclasses
import importlib
import inspect
import json
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

import bestand
from bestand.cli import app
from bestand.sections import SECTIONS
from bestand.study import study_file

STORED = Path(__file__).parent / "releases"
MODELS = ("approximations", "company", "definitions", "solvency", "variable_annuity")
PACKAGES = [
    "bestand",
    *(f"bestand.{name}" for name in ("assumptions", "compression", "files", "tables", "valuation")),
    *(f"bestand.valuation.{name}" for name in MODELS),
]
REQUIRED = "required"


def shown(default):
    plain = default is None or isinstance(default, bool | int | float | str | tuple | list | dict)
    return repr(default) if plain else type(default).__name__


def signature(function):
    """Each parameter as "name kind default"."""
    return [
        f"{name} {word.kind.name.lower()} {REQUIRED if word.default is word.empty else shown(word.default)}"
        for name, word in inspect.signature(function).parameters.items()
        if name != "self" and not name.startswith("_")
    ]


def keys_of(model):
    return [
        f"{name} keyword_only {REQUIRED if key.is_required() else shown(key.get_default(call_default_factory=True))}"
        for name, key in model.model_fields.items()
    ]


def members(path, kind):
    """A class's constructor, methods and attributes. An attribute has no parameters."""
    is_model = issubclass(kind, BaseModel)
    yield path, keys_of(kind) if is_model else signature(kind) if not issubclass(kind, Exception) else []
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("bestand")]
    for name in sorted({*fields, *(name for base in ours for name in vars(base))}):
        if not name.startswith(("_", "model_")):
            member = getattr(kind, name, None)
            is_method = name not in fields and inspect.isroutine(member) and callable(member)
            yield f"{path}.{name}", signature(member) if is_method else []


def names():
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value, path = getattr(module, name), f"{package}.{name}"
            yield from members(path, value) if inspect.isclass(value) else [(path, signature(value))]


def commands(app):
    for name, command in typer.main.get_command(app).commands.items():
        yield (
            f"$ bestand {name}",
            [
                f"{word.opts[0]} {'keyword_only' if word.opts[0].startswith('-') else 'positional_only'} "
                + (REQUIRED if word.required else str(word.default))
                for word in command.params
            ],
        )


def models_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from models_in(inner)


def study_keys(study):
    yield "study.toml", keys_of(study)
    for key, field in study.model_fields.items():
        for at, model in enumerate(models_in(field.annotation)):
            yield f"[{key}]" + "'" * at, keys_of(model)


def interface():
    return dict([*names(), *commands(app), *study_keys(study_file.keys_of(SECTIONS))])


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(parameters)}" for name, parameters in interface().items()]
    (STORED / f"{bestand.__version__}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
