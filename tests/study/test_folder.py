"""The care of run, demo and init for what is already in their folder."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

import bestand
from bestand import runner
from bestand.files.output.exchange import ASIDE
from bestand.sections import SECTIONS
from bestand.study import folder as results_folder
from bestand.study.inputs import read_inputs
from bestand.study.previous import Previous
from bestand.study.progress import Progress
from bestand.study.study_file import settings_of

STUDY = '[tables.t]\nfile = "t.csv"\n[assumptions.lapse]\ntable = "t"\nfactor = {}\n'


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def lapse(folder):
    """What a results folder has, once it is known to be what its manifest says."""
    files = contents(folder)
    outputs = json.loads(files.pop("manifest.json"))["outputs"]
    assert outputs == {name: results_folder.sha256(data) for name, data in files.items()}
    return float(files["tables/lapse.csv"].split()[1].split(b",")[0])


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    (folder / "t.csv").write_text("q\n0.125\n")
    (folder / "study.toml").write_text(STUDY.format(1))
    bestand.run(folder)
    (folder / "study.toml").write_text(STUDY.format(2))
    return folder


@pytest.fixture
def study(first, tmp_path):
    """Its results have a rate of 0.125, and its next run gives 0.25."""
    return shutil.copytree(first, tmp_path / "study")


def write_results(study, files):
    inputs = read_inputs(study / "study.toml", SECTIONS)
    return results_folder.write_folder(study / "results", files, inputs, settings_of(inputs, SECTIONS), {})


def test_a_run_killed_at_any_stage_leaves_the_earlier_results_and_the_next_one_is_right(study, tmp_path, monkeypatch):
    before, stages, copies = contents(study / "results"), [], []
    stage, replace = Progress.stage, Path.replace

    def look(progress, name, title):
        stages.append(contents(study / "results"))
        return stage(progress, name, title)

    def copy(source, target):
        if ASIDE in source.parts + target.parts:
            copies.append(shutil.copytree(study / "results", tmp_path / str(len(copies))))
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Progress, "stage", look)
        patch.setattr(Path, "replace", copy)
        bestand.run(study)
    assert lapse(study / "results") == 0.25
    assert len(stages) >= 3
    assert all(seen == before for seen in stages)
    assert len(copies) > 2 * len(before)
    for killed in copies[:-1]:
        assert not (killed / "manifest.json").exists() or contents(killed).items() >= before.items()
        Previous(killed)
        assert {name: data for name, data in contents(killed).items() if name[0] != "."} == before
    assert lapse(bestand.run(study, copies[-1]).folder) == 0.25


@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (runner, "compute")])
def test_a_full_disk_is_status_2(command, study, monkeypatch, owner, step):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(owner, step, full)
    done = command("run", study)
    assert (done.exit_code, lapse(study / "results")) == (2, 0.125)
    assert "Free some" in done.stderr


def test_a_run_that_ends_while_another_computes_is_replaced_whole(study, monkeypatch):
    compute = runner.compute

    def overtaken(*args):
        write_results(study, {"results.json": b"{}", "carried/2025/other.run.csv": b"other"})
        return compute(*args)

    monkeypatch.setattr(runner, "compute", overtaken)
    assert lapse(bestand.run(study).folder) == 0.25


def test_an_output_that_the_user_has_changed_is_kept(study):
    for number in (1, 2):
        (study / "results/tables/lapse.csv").write_text(f"mine {number}")
        kept = write_results(study, {"tables/lapse.csv": b"ours"})
        assert kept == {"tables/lapse.csv": f"tables/lapse.changed-{number}.csv"}
    assert contents(study / "results/tables") == {
        "lapse.csv": b"ours",
        "lapse.changed-1.csv": b"mine 1",
        "lapse.changed-2.csv": b"mine 2",
    }


def test_a_manifest_cannot_claim_a_file_outside_its_folder(study):
    manifest = json.loads((study / "results/manifest.json").read_bytes())
    manifest["outputs"] |= dict.fromkeys(
        ["../t.csv", str(study / "t.csv")], results_folder.fingerprint(study / "t.csv")
    )
    (study / "results/manifest.json").write_text(json.dumps(manifest))
    write_results(study, {"results.json": b"{}"})
    assert (study / "t.csv").exists()


@pytest.mark.parametrize(
    ("out", "message"), [("t.csv", "is a file"), ("t.csv/results", "cannot be made"), (".", "did not write")]
)
def test_a_folder_is_refused_before_the_work(command, study, monkeypatch, out, message):
    (study / "report.html").write_text("mine")
    before = contents(study)
    monkeypatch.delattr(runner, "compute")
    done = command("run", study, "--out", study / out)
    assert (done.exit_code, contents(study)) == (2, before)
    assert message in done.stderr


@pytest.mark.parametrize(
    ("name", "words"), [("policy.csv", ["init", "--example", "put"]), ("study.toml", ["demo", "--policies", 10])]
)
def test_a_sample_replaces_only_what_it_wrote(command, tmp_path, name, words):
    for _ in range(2):
        assert command("init", tmp_path, "--example", "put").exit_code == 0
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    assert (command(*words, tmp_path).exit_code, contents(tmp_path)) == (2, before)
