"""What a release has written keeps working. The folders format-N are synthetic, and are never edited."""

import json
import shutil
from pathlib import Path

import pytest

import bestand

pytestmark = pytest.mark.slow


def keys(content, above=()):
    if not isinstance(content, dict):
        return {above}
    return {key for name, value in content.items() for key in keys(value, (*above, name))}


@pytest.mark.parametrize("stored", sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name)
def test_a_stored_study_runs_into_its_stored_results_and_keeps_every_key(stored, tmp_path):
    done = bestand.run(shutil.copytree(stored, tmp_path / "copy"))
    for name in ("results.json", "manifest.json"):
        old, new = (json.loads((folder / name).read_bytes()) for folder in (stored / "results", done.folder))
        assert keys(old) <= keys(new)
