import os
import re
import shutil

import pytest
from hypothesis import Phase, settings
from threadpoolctl import threadpool_limits
from typer.testing import CliRunner

from bestand.cli import app
from tests.support import ROOT

_LEFT_OUT = "tables|assumptions.(?!mortality|lapse)\\w+|tariffs.(?:RV|BU|PV)|company|approximations"
_SMALLER = {
    "seed = 1\n": "seed = 1\nformats = []\n",
    "\ncolumns = ": '\nwhere = { Produkt = ["Kapital", "Risiko"] }\ncolumns = ',
    "points = 500": "points = 60\nalternatives = 1",
    "scenarios = 512": "scenarios = 64",
    "seriatim = false": "sensitivities = false\nseriatim = false",
}

if "PYTEST_XDIST_WORKER" in os.environ:  # the other cores have tests of their own
    threadpool_limits(1, user_api="blas")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Public data and the cases on them, which lie beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "cases").is_dir():
        (pytest.fail if os.environ.get("BESTAND_NEEDS_DATA") else pytest.skip)("the public data are not there")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def command():
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def finished(command, tmp_path_factory):
    """The example study, cut down to two products and with no report, after one run. Tests leave it as it is."""
    folder = tmp_path_factory.mktemp("example")
    assert command("init", folder).exit_code == 0
    text = re.sub(rf"(?ms)^\[(?:{_LEFT_OUT})\].*?(?=^\[|\Z)", "", (folder / "study.toml").read_text(encoding="utf-8"))
    for old, new in _SMALLER.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    done = command("run", folder / "study.toml")
    assert done.exit_code == 0, done.stderr
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")
