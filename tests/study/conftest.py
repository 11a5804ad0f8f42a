import shutil

import pytest
from typer.testing import CliRunner

from bestand.study.cli import app


@pytest.fixture(scope="session")
def command():
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def finished(command, tmp_path_factory):
    """The example study, after one run. Tests leave it as it is."""
    folder = tmp_path_factory.mktemp("example")
    assert command("init", folder).exit_code == 0
    assert command("run", folder / "study.toml").exit_code == 0
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")
