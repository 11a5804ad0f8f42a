"""No figure changes unless a commit means it to."""

import json

import pytest

from tests.guard.figures import STORED, STUDIES, run


def leaves(content, key=""):
    if not isinstance(content, dict | list):
        return {key: content}
    branches = content.items() if isinstance(content, dict) else enumerate(content)
    return {place: leaf for name, branch in branches for place, leaf in leaves(branch, f"{key}/{name}").items()}


def differences(stored, found):
    """To 1e-9 of the figure, or of 1 where the figure is smaller."""
    old, new = leaves(stored), leaves(found)
    return {
        key: (old.get(key), new.get(key))
        for key in old | new
        if key not in old or key not in new or new[key] != pytest.approx(old[key], rel=1e-9, abs=1e-9)
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_the_figures_are_the_stored_ones(name, tmp_path):
    assert differences(json.loads((STORED / f"{name}.json").read_bytes()), run(name, tmp_path)) == {}


def test_a_changed_a_lost_and_a_new_figure_are_found():
    old, new = {"a": [100.0, 100.0], "b": {"c": None}}, {"a": [100 + 1e-8, 100 + 1e-6], "d": "x"}
    assert set(differences(old, new)) == {"/a/1", "/b/c", "/d"}
