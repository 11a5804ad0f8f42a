"""Writing a sample study and its inputs into a folder."""

import json
import tomllib
from collections.abc import Callable, Mapping
from importlib.resources import files
from pathlib import Path
from string import Template
from textwrap import indent

from bestand.common import InputError, say, suggest
from bestand.demo.books import LEDGER_TOTAL_PER_POLICY
from bestand.demo.exports import export
from bestand.demo.two_years import LAST_YEAR, study_before, with_previous
from bestand.demo.variable_annuities import variable_annuity_example
from bestand.demo.zinsabschlag_2007 import zinsabschlag_example
from bestand.files.opening import fingerprint
from bestand.files.output.exchange import reserved
from bestand.files.output.writing import json_bytes, publish, refuse_foreign, sha256
from bestand.sections.portfolio.keys import TariffSection

_STUDY = "study.toml"
_POINTS, _SCENARIOS = (600, 1000), 2048  # of the demo; more points for a large one
_RECORD = ".sample.json"  # the hashes of what was written, so that a file that the user has changed is never replaced


def write_demo(folder: Path, policies: int, *, two_years: bool = False) -> Path:
    """With `two_years`, last year's study must be run first."""
    with reserved(folder):
        refuse_foreign(folder, [_STUDY], _unchanged(folder))
    points = _POINTS[policies > 200_000]
    return _write(folder, _annual(policies, points=points, scenarios=_SCENARIOS, company=True, two_years=two_years))


def write_example(folder: Path, name: str) -> Path:
    examples: dict[str, Callable[[], dict[str, bytes]]] = {
        "annual": lambda: _annual(1000, points=500, scenarios=512),
        "put": lambda: {_STUDY: _resource("put.toml"), "policy.csv": _resource("put.csv")},
        "variable-annuities": lambda: variable_annuity_example(_resource),
        "zinsabschlag-2007": lambda: zinsabschlag_example(_resource),
        "options-2026": lambda: {_STUDY: _resource("options-2026.toml"), "curve.csv": _resource("options-2026.csv")},
        "solvency": lambda: {_STUDY: _resource("solvency.toml"), "published.csv": _resource("solvency.csv")},
    }
    if name not in examples:
        raise InputError(say("there is no example '{name}'. {hint}", name=name, hint=suggest(name, examples)))
    return _write(folder, examples[name]())


def _annual(
    policies: int, *, points: int, scenarios: int, company: bool = False, two_years: bool = False
) -> dict[str, bytes]:
    costs = f"{policies * LEDGER_TOTAL_PER_POLICY:.2f}"
    text = Template(_resource("annual.toml").decode()).substitute(points=points, scenarios=scenarios, costs=costs)
    studies = {_STUDY: text.encode()}
    if two_years:
        before = study_before(text, _resource("last-year.toml").decode())
        studies = {_STUDY: with_previous(text).encode(), f"{LAST_YEAR}/{_STUDY}": before.encode()}
    section = Template(_resource("company.toml").decode()).substitute(equity=300 * policies, free_rfb=500 * policies)
    studies[_STUDY] += b"\n" + (section if company else indent(section, "# ")).encode()
    tariffs = {name: TariffSection(**keys) for name, keys in tomllib.loads(text)["tariffs"].items()}
    return studies | export(policies, tariffs, LAST_YEAR if two_years else None)


def _resource(name: str) -> bytes:
    return files("bestand.demo").joinpath("examples", name).read_bytes()


def _write(folder: Path, contents: Mapping[str, bytes]) -> Path:
    record = json_bytes({name: sha256(data) for name, data in contents.items()})
    with reserved(folder):
        ours = [name for name in _unchanged(folder) if name in (*contents, _RECORD)]
        publish(folder, {**contents, _RECORD: record}, ours)
    return folder / _STUDY


def _unchanged(folder: Path) -> list[str]:
    try:
        written = json.loads((folder / _RECORD).read_bytes())
        present = [name for name in written if (folder / name).is_file()]
        return [*(name for name in present if fingerprint(folder / name) == written[name]), _RECORD]
    except (OSError, ValueError, TypeError):
        return []
