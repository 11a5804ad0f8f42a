"""The results folder: its files, its manifest, and the care not to replace anything else."""

import json
import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from bestand import __version__
from bestand.common.errors import InputError
from bestand.common.version import library_versions
from bestand.files.opening import fingerprint
from bestand.files.output.exchange import is_inside, reserved
from bestand.files.output.writing import csv_bytes, json_bytes, publish, refuse_foreign, sha256
from bestand.reports.names import FILES
from bestand.reports.results import Audit, Results
from bestand.study.carry import BASIS
from bestand.study.compression import FIT_FILE
from bestand.study.inputs import Inputs
from bestand.study.manifest import MANIFEST
from bestand.study.market import EXPORT
from bestand.study.sections import FORMAT
from bestand.study.standard import CUTS_FILE, standard_files
from bestand.study.variable_annuity_figures import variable_annuity_files
from bestand.study.variable_annuity_keys import output_files


def audit(inputs: Inputs) -> Audit:
    versions = {"bestand": __version__, "python": platform.python_version(), **library_versions()}
    return Audit(inputs.hashes, versions, inputs.study.seed)


def check_folder(folder: Path, inputs: Inputs) -> None:
    """Refuse the folder before the work is done, rather than after."""
    study = inputs.study
    tables = [*study.assumptions, *study.trends, *["expenses"] * bool(study.expenses)]
    names = [MANIFEST, "results.json", *(f"tables/{name}.csv" for name in tables)]
    names += [FILES[name] for name in study.formats]
    names += [*study.compression.outputs.values(), FIT_FILE] if study.compression else []
    names += [CUTS_FILE] * bool(study.standard) + output_files(study)
    names += [BASIS] * bool(study.standard)
    names += [EXPORT] * bool(study.market and study.market.export)
    if not os.path.lexists(folder):
        parent = next(filter(os.path.lexists, folder.absolute().parents), folder)
        if not (parent.is_dir() and os.access(parent, os.W_OK)):
            raise InputError(f"{folder} cannot be made in {parent}. Name another folder with --out.")
        return
    with reserved(folder):
        ours = _earlier_outputs(folder)
        _spare_inputs(folder, [*names, *ours], inputs)
        refuse_foreign(folder, names, ours)


def _spare_inputs(folder: Path, names: list[str], inputs: Inputs) -> None:
    replaced = [folder / name for name in names if (folder / name).exists()]
    for name in inputs.hashes:
        if any(map(inputs.locate(name).samefile, replaced)):
            raise InputError(
                f"the results in {folder} would replace the input {name}. "
                "Copy that elsewhere, or name another folder with --out."
            )


def data_files(results: Results) -> Iterator[tuple[str, bytes]]:
    for name, entry in results.assumptions.items():
        yield f"tables/{name}.csv", csv_bytes(entry.rates)
    for name, trend in results.trends.items():
        yield f"tables/{name}.csv", csv_bytes(trend.summary())
    if results.expenses:
        yield "tables/expenses.csv", csv_bytes(results.expenses.rates)
    yield from standard_files(results)
    yield from variable_annuity_files(results)
    skipped = [
        (section, source.name, row, fault.column, value, fault.reason.to(results.language))
        for section, source in results.sources.items()
        for fault in source.skipped
        for row, value in fault.values.items()
    ]
    if skipped:
        yield (
            "skipped-rows.csv",
            csv_bytes(pd.DataFrame(skipped, columns=["section", "file", "row", "column", "value", "reason"])),
        )


def write_folder(
    folder: Path,
    files: Mapping[str, bytes],
    inputs: Inputs,
    trail: Audit,
    seconds: Mapping[str, float],
    reused: Sequence[str] = (),
) -> dict[str, str]:
    """Returns the earlier outputs that the user had changed, each with the name under which it is kept."""
    manifest = {
        "format": FORMAT,
        "study": inputs.path.name,
        "inputs": dict(trail.hashes),
        "settings": inputs.study.settings(),
        "versions": dict(trail.versions),
        "seed": trail.seed,
        "seconds": dict(seconds),
        "reused": list(reused),
        "outputs": {name: sha256(data) for name, data in files.items()},
    }
    with reserved(folder):
        ours = _earlier_outputs(folder)
        changed = [
            name for name, digest in ours.items() if (folder / name).is_file() and fingerprint(folder / name) != digest
        ]
        kept = {name: _free_name(folder, name) for name in changed if name != MANIFEST}
        contents = {new: (folder / name).read_bytes() for name, new in kept.items()}
        contents |= {**files, MANIFEST: json_bytes(manifest)}
        in_order = {name: contents[name] for name in sorted(contents, key=_rank)}
        publish(folder, in_order, sorted(ours, key=_rank))
    return kept


def _rank(name: str) -> int:
    """These two are the last to come and the first to go, so that nobody takes a part for the whole."""
    return {"results.json": 1, MANIFEST: 2}.get(name, 0)


def _free_name(folder: Path, name: str) -> str:
    ending = Path(name).suffix
    names = (f"{name.removesuffix(ending)}.changed-{number}{ending}" for number in count(1))
    return next(free for free in names if not os.path.lexists(folder / free))


def _earlier_outputs(folder: Path) -> dict[str, str]:
    """With the hashes that they had when they were written."""
    try:
        manifest: Any = json.loads((folder / MANIFEST).read_bytes())
        if "bestand" in manifest["versions"]:
            outputs = {name: digest for name, digest in manifest["outputs"].items() if is_inside(name)}
            return outputs | {MANIFEST: ""}
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    return {}
