"""Small studies that have every section between them, and odd values to put at their keys."""

import json
import math
from datetime import date, datetime, time

import numpy as np

from bestand.sections import SECTIONS
from bestand.study.study_file import keys_of
from tests.files.kinds import KINDS, text_of
from tests.support import TODAY, makeham

_AGES = np.arange(122)
FILES = {f"{name}.csv": text_of(kind.rows) for name, kind in KINDS.items()} | {
    "q.csv": text_of([["age", "q"], *([age, f"{makeham(age):.6f}"] for age in _AGES)]),
    "f.csv": text_of([["age", "trend"], *([age, "0.01"] for age in _AGES)]),
    "lives.csv": text_of(
        [["sex", "birth_date", "issue_date", "exit_date", "cause"]]
        + [
            [
                "MF"[n % 2],
                f"{1940 + n % 13}-03-01",
                "2010-07-01",
                *([f"{2021 + n % 5}-05-05", "Tod"] if n % 3 else ["", ""]),
            ]
            for n in range(90)
        ]
    ),
    "p.csv": "product,tariff,sex,age,duration,term,premium_term,benefit,guaranteed_rate\n"
    + "".join(f"endowment,k,M,{40 + n},3,{5 + n},4,1000,0.0275\n" for n in range(3)),
}
_TABLE = {"tables": {"q": {"file": "q.csv"}}}
_MARKET = {"market": {"rate": 0.03, "scenarios": 16}}
_LIVES = {"history": "lives.csv", "event": "Tod", "period": [date(2021, 1, 1), TODAY], "formula": "age"}
STUDIES = [
    {"trends": {"f": {"file": "f.csv"}}, **_TABLE, "assumptions": {"mortality": {"table": "q"}}},
    {"assumptions": {"mortality": _LIVES}},
    {"expenses": {"file": "ledger.csv"}, "published": {"file": "published.csv"}},
    {"market": {"curve": "curve.csv", "scenarios": 16, "ufr": 0.033, "last_liquid_point": 30}},
    {"market": {"curve": "curve.csv", "scenarios": 16}},
    {
        "valuation_date": TODAY,
        "tariffs": {"k": {}},
        "portfolio": {"p": {"file": "p.csv"}},
        "compression": {},
        "standard": {"sensitivities": False},
        "zinsabschlag": {"file": "cuts.csv"},
        **_MARKET,
    },
    {"definitions": {"d": {"model": "gmab"}, "e": {"model": "one_period"}, "k": {"model": "klassik", "term": 3}}}
    | _MARKET,
    {"compression": {"points": 2, "targets": "targets.csv", "attributes": "attributes.csv", "checks": "checks.csv"}},
]
FILES["checks.csv"] = FILES["targets.csv"].replace("1250", "1300")
FILES["cuts.csv"] = "product,zinsabschlag_bp\nendowment,20\n"
VALUES = [0, 1, -1, 2, 100, 10**9, 2**63, 10**400, 0.5, -0.05, 1e-300, 1e300, math.inf, math.nan, True, "", " ", "x"]
VALUES += [
    ".",
    "\0",
    "{0}",
    "a" * 300,
    "age",
    "q.csv",
    "1 %",
    date.min,
    date.max,
    datetime(2025, 1, 1),
    time(1),
    [],
    [0],
]
VALUES += [[""], ["age", "age"], [1, 1], [-5, 10**9], [date.min, TODAY], [[1]], [{}], {}, {"": ""}, {"age": 1}]
VALUES += [{"sex": "x"}, {"a": {"b": [1]}}, {"file": ""}, {"2025": 2}]
VALUES += [
    "fewest",
    "cf",
    "cf/1",
    "007",
    "Anzahl",
    "Sparte",
    ["007", "008", "009"],
    {"all": 0},
    {"cf": {"absolute": 1}},
]


def toml(value, top=False):
    if isinstance(value, dict):
        pairs = [f"{json.dumps(key)} = {toml(inner)}" for key, inner in value.items()]
        return "\n".join(pairs) if top else "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)


def places(content):
    """The path of every key that the study's sections could have."""
    study = keys_of(SECTIONS).model_validate(content)
    yield from ((key,) for key in type(study).model_fields)
    for kind in content:
        given = getattr(study, kind)
        for path, section in [((name,), one) for name, one in given.items()] if type(given) is dict else [((), given)]:
            yield from ((kind, *path, key) for key in getattr(type(section), "model_fields", ()))


def with_value(content, path, value):
    return content | {path[0]: with_value(content[path[0]], path[1:], value) if path[1:] else value}


def write_files(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"
