"""Checking and running a study."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from bestand.common.charts import Chart, Charted
from bestand.common.cluster import connected
from bestand.files.output.writing import json_bytes
from bestand.reports.change import waterfalls
from bestand.reports.formats import report_files
from bestand.reports.report import build_report
from bestand.reports.results import Audit, Results
from bestand.reports.text import render_text
from bestand.study import folder as results_folder
from bestand.study.audit import read_against
from bestand.study.carry import basis_files
from bestand.study.compression import compression_files
from bestand.study.figures import figures
from bestand.study.inputs import Inputs, read_inputs
from bestand.study.market import market_files
from bestand.study.progress import Progress
from bestand.study.published import beside_ours
from bestand.study.reuse import Keeper, store_of
from bestand.study.stages import check_coverage, compute


@dataclass(frozen=True, eq=False)
class Run(Charted):
    """`figures` is the content of results.json, and `settings` the study with its defaults filled in."""

    folder: Path
    figures: dict[str, Any]
    settings: dict[str, Any]
    _results: Results
    _kept: dict[str, str] = field(default_factory=dict)
    reused: tuple[str, ...] = ()

    def summary(self) -> str:
        """The main figures and every warning, as the command line prints them."""
        kept = [f"You had changed {name}. Your version is kept as {new}." for name, new in self._kept.items()]
        reused = [f"Reused from an earlier run, because nothing has changed: {', '.join(self.reused)}."]
        return "\n".join([render_text(self._results), *kept, *reused * bool(self.reused)])

    def charts(self) -> list[Chart]:
        results = self._results
        stages = [
            *results.trends.values(),
            *results.assumptions.values(),
            results.expenses,
            results.projection,
            results.compression,
            results.scenarios,
            results.standard,
            results.company,
            results.proxy,
            results.replication,
            results.analytic,
            *results.variable_annuities.charted,
            results.definitions,
            results.solvency,
        ]
        change = waterfalls(results.change)[:1] if results.change and results.change.total else []
        return [*(stage.charts()[0] for stage in stages if stage), *change]


def check(study: str | PathLike[str], *, against: str | PathLike[str] | None = None) -> list[str]:
    """Read every input, and raise an InputError that lists all problems. Returns a line for each file and remark.

    With `against`, a results folder, it is also a problem if an input or an output differs from that folder's manifest.
    """
    path, lines = _study_path(study), []
    inputs, verdict = (read_inputs(path), []) if against is None else read_against(path, Path(against))
    check_coverage(inputs)
    for section, source in inputs.sources.items():
        lines.append(f"[{section}] {source.name}: {source.rows:,} rows")
        lines += [f"    {entry.level}: {entry.text.en}" for entry in source.findings]
    return lines + verdict


def run(
    study: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    progress: bool = False,
    scheduler: str | None = None,
    fresh: bool = False,
) -> Run:
    """Run a study into `out`, by default `results` beside it. If the run fails, that folder stays as it was.

    `scheduler` is the address of a Dask scheduler. With `fresh`, no stage of an earlier run is reused.
    """
    path, stages = _study_path(study), Progress(progress)
    folder = path.parent / "results" if out is None else Path(out)
    with connected(scheduler):
        with stages.stage("inputs"):
            inputs = read_inputs(path)
            results_folder.check_folder(folder, inputs)
        keeper = Keeper(inputs, stages, store_of(folder), fresh)
        results = compute(inputs, keeper)
        if inputs.published:
            keeper.fill("published", results, lambda _: _compare_published(inputs, results))
    content, trail = figures(results), results_folder.audit(inputs)
    files = keeper.value("report", lambda _: _files(inputs, results, content, trail))
    kept = results_folder.write_folder(folder, files, inputs, trail, stages.seconds, keeper.reused)
    return Run(folder, content, inputs.study.settings(), results, kept, tuple(keeper.reused))


def _compare_published(inputs: Inputs, results: Results) -> None:
    def figures_of(name: str) -> dict[str, Any]:
        return figures(
            compute(other, Keeper(other, Progress(False))) if (other := inputs.others.get(name)) else results
        )

    assert inputs.published
    results.published, findings = beside_ours(inputs.published, figures_of)
    results.note("published", *findings)


def _files(inputs: Inputs, results: Results, content: dict[str, Any], trail: Audit) -> dict[str, bytes]:
    study = inputs.study
    files = {"results.json": json_bytes(content), **dict(results_folder.data_files(results))}
    files |= dict(compression_files(study.compression, results))
    files |= market_files(study.market, results)
    files |= basis_files(study, inputs.bases({}).tariffs, results)
    return files | (report_files(build_report(results, trail), content, study.formats) if study.formats else {})


def _study_path(study: str | PathLike[str]) -> Path:
    path = Path(study)
    return path / "study.toml" if path.is_dir() else path
