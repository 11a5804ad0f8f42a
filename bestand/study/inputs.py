"""Reading and checking everything that a study names, so that all problems show at once."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from bestand.common import InputError, Problems, say
from bestand.files.opening import fingerprint
from bestand.study.known import Figures, Reading, Study
from bestand.study.previous import Previous
from bestand.study.section import Section, hand_on
from bestand.study.stages import compute, figures
from bestand.study.study_file import read_study


def read_inputs(path: Path, sections: Sequence[Section], *, nested: bool = False) -> Study:
    """A `nested` study is one that another names. It reads no further studies."""
    problems, begun = Problems(), time.time()
    study = read_study(path, sections, problems)
    if study.keys.previous is not None:
        with problems.gather("previous:"):
            study.previous = Previous(path.parent / study.keys.previous)
    for section in sections:
        if section.read and (not section.models or study.values.keys() & section.models.values()):
            files = study.files[section.name] = []
            reading = Reading(
                section.sees(study),
                study.keys.valuation_date,
                study.keys.seed,
                path.parent,
                study.previous,
                problems,
                study.sources,
                files,
                None if nested else partial(_read_other, path.parent, sections, files),
            )
            hand_on(section.read(reading), section, sections, study)
    problems.stop_if_any()
    stored = [f"{study.keys.previous}/{name}" for name in study.previous.files] if study.previous else []
    paths = {name: path.parent / name for name in (path.name, *chain(*study.files.values()), *stored)}
    study.files["previous"] = stored
    study.hashes = {name: fingerprint(file) for name, file in paths.items()}
    if changed := [name for name, file in paths.items() if begun < file.stat().st_mtime <= time.time()]:
        message = say("{changed} was changed while it was read. Wait until it is complete, and run again.")
        raise InputError(message.format(changed=changed[0]))
    return study


def _read_other(folder: Path, sections: Sequence[Section], files: list[str], name: str) -> Callable[[], Figures]:
    """Its inputs count among the `files` of the section that names it."""
    other = read_inputs(folder / name, sections, nested=True)
    files += [(Path(name).parent / file).as_posix() for file in other.hashes]
    return lambda: figures(compute(other, sections), sections)
