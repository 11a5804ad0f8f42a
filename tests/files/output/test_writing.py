from pathlib import Path

import pytest

from bestand import CheckError, InputError
from bestand.files.output.writing import json_bytes, publish


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_our_old_files_go_and_others_stay(tmp_path):
    publish(tmp_path, {"a": b"1", "old": b"1", "notes": b"mine"})
    publish(tmp_path, {"a": b"2"}, ours=["a", "old"])
    assert contents(tmp_path) == {"a": b"2", "notes": b"mine"}


def test_a_foreign_file_is_not_replaced(tmp_path):
    (tmp_path / "a").write_bytes(b"mine")
    with pytest.raises(InputError, match="did not write"):
        publish(tmp_path, {"a": b"2"})
    assert contents(tmp_path) == {"a": b"mine"}


@pytest.mark.parametrize("failing", range(4))
def test_a_failure_at_any_move_restores_the_folder(tmp_path, monkeypatch, failing):
    publish(tmp_path, {"a": b"1", "b": b"1"})
    moves, replace = iter(range(99)), Path.replace

    def flaky(source, target):
        if next(moves) == failing:
            raise PermissionError("the file is open")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(InputError, match="cannot be written"):
        publish(tmp_path, {"a": b"2", "b": b"2"}, ours=["a", "b"])
    assert contents(tmp_path) == {"a": b"1", "b": b"1"}


def test_nan_is_never_written():
    with pytest.raises(CheckError):
        json_bytes({"x": float("nan")})
