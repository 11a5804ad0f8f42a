"""A rerun reuses what is unchanged, and nothing else."""

import json
import pickletools
import shutil
from dataclasses import replace
from typing import get_type_hints
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import bestand
from bestand.files.output import archive
from bestand.sections import SECTIONS
from bestand.study import reuse
from bestand.study.inputs import read_inputs
from bestand.study.stages import compute

pytestmark = pytest.mark.slow

STAGES = ("assumptions", "projection", "compression", "standard", "comparison", "report")


def edit(path, old, new):
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), 1))


def outputs(folder):
    return json.loads((folder / "results/manifest.json").read_bytes())["outputs"]


def test_an_unchanged_study_reuses_every_stage_and_says_so(command, finished, folder):
    done = command("run", folder)
    assert "Choosing model points ... reused" in done.stderr
    assert f"nothing has changed: {', '.join(STAGES)}." in done.stdout
    assert json.loads((folder / "results/manifest.json").read_bytes())["reused"] == list(STAGES)
    assert outputs(folder) == outputs(finished)


@pytest.mark.parametrize(
    ("file", "old", "new", "count"),
    [
        ("study.toml", 'title = "', 'title = "Anderer ', 5),
        ("study.toml", "points = 60", "points = 61", 2),
        ("zinskurve.csv", "\n10;2", "\n10;3", 1),
        ("bewegungen.csv", "Storno", "Tod", 0),
    ],
)
def test_a_change_reruns_the_stages_that_it_reaches(finished, folder, file, old, new, count):
    edit(folder / file, old, new)
    assert bestand.run(folder).reused == STAGES[:count]
    assert (outputs(folder) == outputs(finished)) == (count == 5)


def test_a_stopped_run_goes_on_from_its_last_stage_to_the_same_bytes(finished, folder, monkeypatch):
    def stop(*_, **__):
        raise KeyboardInterrupt

    shutil.rmtree(reuse.store_of(folder / "results"))
    with monkeypatch.context() as patch:
        patch.setattr("bestand.sections.standard.stage.value_options", stop)
        with pytest.raises(KeyboardInterrupt):
            bestand.run(folder)
    assert bestand.run(folder).reused == STAGES[:3]
    assert outputs(folder) == outputs(finished)


def test_a_damaged_stage_is_done_again(finished, folder):
    store = reuse.store_of(folder / "results")
    data = (store / "projection.zip").read_bytes()
    (store / "projection.zip").write_bytes(data[:300] + bytes([data[300] ^ 1]) + data[301:])
    (store / "report.zip").write_bytes((store / "report.zip").read_bytes()[:-9])
    assert set(STAGES) - set(bestand.run(folder).reused) == {"projection", "report"}
    assert outputs(folder) == outputs(finished)


def test_other_code_reuses_nothing(folder, monkeypatch):
    monkeypatch.setattr(reuse, "code_version", lambda: "other")
    assert bestand.run(folder).reused == ()


@pytest.mark.parametrize(
    ("file", "old", "new", "first"),
    [
        ("study.toml", "seed = 1", "seed = 2", "assumptions"),
        ("kosten.csv", "2025", "2026", "projection"),
        ("study.toml", "alpha = 0.025", "alpha = 0.024", "projection"),
        ("study.toml", "scenarios = 64", "scenarios = 32", "projection"),
        ("study.toml", "bond_term = 6", "bond_term = 7", "projection"),
        ("study.toml", "points = 60", "points = 61", "compression"),
        ("study.toml", "formats = []", "formats = []\n# a remark", "report"),
    ],
)
def test_a_change_gives_a_new_label_to_every_stage_from_the_first_that_sees_it(finished, folder, file, old, new, first):
    def marks(folder):
        study = compute(read_inputs(folder / "study.toml", SECTIONS), quick := list(map(stand_in, SECTIONS)))
        return reuse.labels(study, quick)

    def stand_in(section):
        """Its stage gives an empty result of the right type."""
        kind = section.stage and get_type_hints(section.stage)["return"]
        return replace(section, stage=kind and (lambda _: object.__new__(kind)))

    edit(folder / file, old, new)
    before, after = marks(finished), marks(folder)
    assert tuple(stage for stage in STAGES if before[stage] != after[stage]) == STAGES[STAGES.index(first) :]


def test_nothing_stored_is_a_pickle(finished):
    for path in reuse.store_of(finished / "results").iterdir():
        with ZipFile(path) as stored:
            for data in map(stored.read, stored.namelist()):
                assert not data.startswith(b"\x93NUMPY") or b"'|O'" not in data[:128]
                with pytest.raises((ValueError, IndexError)):
                    list(pickletools.genops(data))


def test_an_archive_gives_back_what_it_was_given(tmp_path):
    frame = pd.DataFrame(
        {
            "text": pd.Series(["a", None], dtype="str"),
            "mixed": pd.Series([1, "x"], dtype=object),
            "day": pd.to_datetime(["2025-12-31", None]).as_unit("s"),
            "kind": pd.Categorical(["b", "a"], ["b", "a", "c"]),
            "whole": pd.array([1, None], dtype="Int64"),
            7: [0.1 + 0.2, np.inf],
        }
    ).set_index(pd.MultiIndex.from_tuples([("a", 1), ("b", "")], names=["x", None]))
    plain = {("a", 1): [None, True, 2**70, 1e-320, np.float32(0.1), np.datetime64("2025-12-31"), b"\0", {3}]}
    archive.save(tmp_path / "a.zip", "label", (frame, frame[7], frame[:0], frame[[]], plain))
    again = archive.load(tmp_path / "a.zip", "label")
    for found, given in zip(again[:4], (frame, frame[7], frame[:0], frame[[]]), strict=True):
        (pd.testing.assert_frame_equal if found.ndim == 2 else pd.testing.assert_series_equal)(found, given)
    assert repr(again[4]) == repr(plain)


@pytest.mark.parametrize("name", ["Path", "store_of"])
def test_an_archive_can_name_no_other_class_than_our_records(tmp_path, name):
    with ZipFile(tmp_path / "a.zip", "w") as stored:
        stored.writestr("tree.json", json.dumps(["record", "bestand.study.reuse", name, ["dict"]]))
    with pytest.raises(TypeError, match="no record"):
        archive.load(tmp_path / "a.zip", "")
