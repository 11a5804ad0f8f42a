"""A folder holds one whole set of files, whatever happens while the next is written."""

import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bestand import InputError
from bestand.files.output import exchange
from bestand.files.output.exchange import ASIDE, reserved, settle
from bestand.files.output.writing import publish
from tests.support import ROOT

EARLIER = {"a": b"1", "sub/gone": b"1", "last": b"1"}
NEW = {"a": b"2", "sub/deep/come": b"2", "last": b"2" * 2000}
MINE = {"notes": b"mine", "sub/notes": b"mine"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def visible(folder):
    return {name: data for name, data in contents(folder).items() if name[0] != "."}


@pytest.fixture
def folder(tmp_path):
    publish(tmp_path / "results", EARLIER | MINE)
    return tmp_path / "results"


def killed_at_each_step(folder, work):
    """Copies of the folder, as a kill before any change to it would leave it."""
    copies = []

    def watched(step):
        def take(*args, **keys):
            copies.append(shutil.copytree(folder, folder.with_name(f"{folder.name}-{len(copies)}")))
            return step(*args, **keys)

        return take

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "unlink", "fsync"):
            patch.setattr(os, name, watched(getattr(os, name)))
        work()
    return copies


def test_a_kill_at_any_step_and_again_during_the_repair_leaves_one_whole_set(folder):
    outcomes = []
    for copy in killed_at_each_step(folder, lambda: publish(folder, NEW, EARLIER)):
        seen = visible(copy)
        assert "last" not in seen or seen in (EARLIER | MINE, NEW | MINE)
        outcomes.append(whole := NEW if seen.get("last") == NEW["last"] else EARLIER)
        for again in [*killed_at_each_step(copy, lambda copy=copy: settle(copy)), copy]:
            with reserved(again):
                pass
            assert contents(again) == whole | MINE
    assert outcomes.count(EARLIER) > len(EARLIER) + len(NEW)
    assert outcomes[-1] == NEW


def test_a_file_written_after_the_kill_is_not_lost_in_the_repair(folder):
    copies = killed_at_each_step(folder, lambda: publish(folder, NEW, EARLIER))
    for state in (None, NEW["a"]):
        copy = next(copy for copy in copies if visible(copy).get("a") == state)
        (copy / "a").write_bytes(b"mine")
        with pytest.raises(InputError, match="Move it away"):
            settle(copy)
        (copy / "a").rename(copy / "saved")
        settle(copy)
        assert contents(copy) == EARLIER | MINE | {"saved": b"mine"}


@pytest.mark.parametrize("journal", ["{", '{"new": {"../outside": ""}, "earlier": []}'])
def test_a_damaged_journal_is_not_followed(folder, journal):
    (folder / ASIDE).mkdir()
    (folder / ASIDE / "journal.json").write_text(journal)
    with pytest.raises(InputError, match="is damaged"):
        publish(folder, NEW, EARLIER)
    assert visible(folder) == EARLIER | MINE


@pytest.mark.parametrize("room", range(len(NEW) + 1))
def test_a_disk_that_fills_at_any_file_leaves_the_earlier_ones(folder, monkeypatch, room):
    written = iter(range(99))

    def force(_):
        if next(written) >= room:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", force)
    with pytest.raises(InputError, match=r"No space left.*Free some space"):
        publish(folder, NEW, EARLIER)
    assert contents(folder) == EARLIER | MINE


CHILD = f"""
import resource, sys, time
from pathlib import Path
from bestand import InputError
from bestand.files.output import exchange

def write():
    with exchange.reserved(folder := Path(sys.argv[1])):
        exchange.exchange(folder, {NEW}, {list(EARLIER)})

def move(source, target, move=exchange._move):
    move(source, target)
    if target.name == "come":
        print("midway", flush=True)
        time.sleep(60)

usual = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, usual[1]))
try:
    write()
except InputError as error:
    print(error, flush=True)
resource.setrlimit(resource.RLIMIT_FSIZE, usual)
input()
exchange._move = move
write()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a process's files")
def test_a_real_process_runs_out_of_room_then_holds_the_folder_and_is_killed(folder, monkeypatch):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-B", "-c", CHILD, folder], cwd=ROOT, **pipes) as child:
        try:
            assert "cannot be written" in child.stdout.readline()
            assert contents(folder) == EARLIER | MINE
            print(file=child.stdin, flush=True)
            assert child.stdout.readline() == "midway\n"
            monkeypatch.setattr(exchange, "PATIENCE", 0.05)
            with pytest.raises(InputError, match="another run is writing"):
                publish(folder, {"other": b"3"})
        finally:
            child.kill()
    settle(folder)
    assert contents(folder) == EARLIER | MINE


def test_writers_take_turns(tmp_path):
    def write(writer):
        for _ in range(5):
            with reserved(tmp_path):
                earlier = visible(tmp_path)
                assert len(set(earlier.values())) <= 1
                count = int(earlier.get("a", 0)) + 1
                publish(tmp_path, dict.fromkeys(["a", "b", f"of-{writer}"], b"%d" % count), earlier)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
    assert list(contents(tmp_path).values()) == [b"20"] * 3


@pytest.mark.parametrize("make", [Path.mkdir, lambda path: path.symlink_to("nowhere")])
def test_a_folder_or_a_link_is_not_replaced(tmp_path, make):
    make(tmp_path / "a")
    with pytest.raises(InputError, match="did not write"):
        publish(tmp_path, {"a": b"1"})
