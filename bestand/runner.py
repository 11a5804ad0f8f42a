"""Checking and running a study, with the sections of `bestand.sections`."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from bestand.common import Language, Text, say
from bestand.common.charts import Chart, Charted
from bestand.common.cluster import connected
from bestand.files.output.writing import json_bytes
from bestand.reports.formats import report_files
from bestand.reports.names import LEVELS
from bestand.reports.text import text_of
from bestand.sections import SECTIONS
from bestand.study.audit import read_against
from bestand.study.folder import check_folder, write_folder
from bestand.study.inputs import read_inputs
from bestand.study.known import Study
from bestand.study.progress import Progress
from bestand.study.report import build_report
from bestand.study.reuse import StageStore, labels, store_of
from bestand.study.section import taking_part
from bestand.study.stages import check_stages, compute, figures
from bestand.study.study_file import settings_of
from bestand.study.summary import console_blocks, summaries


@dataclass(frozen=True, eq=False)
class Run(Charted):
    """`figures` is the content of results.json, and `settings` the study with its defaults filled in."""

    folder: Path
    figures: dict[str, Any]
    settings: dict[str, Any]
    _study: Study
    _kept: dict[str, str] = field(default_factory=dict)
    reused: tuple[str, ...] = ()

    def summary(self, language: Language = "en") -> str:
        """The main figures and every warning, as the command line prints them."""
        message = say("You had changed {name}. Your version is kept as {new}.")
        notes = [message.format(name=name, new=new) for name, new in self._kept.items()]
        if self.reused:
            message = say("Reused from an earlier run, because nothing has changed: {stages}.")
            notes.append(message.format(stages=", ".join(self.reused)))
        return text_of([*console_blocks(self._study, SECTIONS), *notes], language)

    def charts(self) -> list[Chart]:
        return [chart for summary in summaries(self._study, SECTIONS) for chart in summary.charts()]


def check(
    study: str | PathLike[str], *, against: str | PathLike[str] | None = None, language: Language = "en"
) -> list[str]:
    """Read every input, and raise an InputError that lists all problems. Returns a line for each file and remark.

    With `against`, a results folder, it is also a problem if an input or an output differs from that folder's manifest.
    """
    path, lines = _study_path(study), list[Text]()
    read, verdict = (
        read_against(path, Path(against), SECTIONS) if against is not None else (read_inputs(path, SECTIONS), [])
    )
    check_stages(read, SECTIONS)
    for place, source in read.sources.items():
        lines.append(say("[{place}] {file}: {rows:,} rows", place=place, file=source.name, rows=source.rows))
        lines += ["    " + LEVELS[entry.level] + ": " + entry.text for entry in source.findings]
    return [line.to(language) for line in (*lines, *verdict)]


def run(
    study: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    progress: bool = False,
    scheduler: str | None = None,
    fresh: bool = False,
    language: Language = "en",
) -> Run:
    """Run a study into `out`, by default `results` beside it. If the run fails, that folder stays as it was.

    `scheduler` is the address of a Dask scheduler. With `fresh`, no stage of an earlier run is reused. `language` is
    that of the progress lines.
    """
    path = _study_path(study)
    folder = path.parent / "results" if out is None else Path(out)
    store = StageStore(Progress(progress, language), store_of(folder), fresh)
    with connected(scheduler):
        with store.progress.stage("inputs", say("Reading the inputs")):
            read = read_inputs(path, SECTIONS)
            check_folder(folder, read, SECTIONS)
        done = compute(read, SECTIONS, store)
    content, settings = dict(figures(done, SECTIONS)), settings_of(done, SECTIONS)
    label = labels(done, SECTIONS)["report"]
    files = store.result("report", say("Writing the report"), label, lambda _: _files(done, content))
    kept = write_folder(folder, files, done, settings, store.progress.seconds, store.reused)
    return Run(folder, content, settings, done, kept, tuple(store.reused))


def _files(study: Study, content: dict[str, Any]) -> dict[str, bytes]:
    files = {"results.json": json_bytes(content)}
    for section in taking_part(SECTIONS, study):
        files |= section.files(study)
    if study.keys.formats:
        files |= report_files(build_report(study, SECTIONS), content, study.keys.formats)
    return files


def _study_path(study: str | PathLike[str]) -> Path:
    path = Path(study)
    return path / "study.toml" if path.is_dir() else path
