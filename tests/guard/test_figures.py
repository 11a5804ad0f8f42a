"""No figure changes unless a commit means it to."""

import json
import math

import pytest

from tests.guard.figures import STORED, STUDIES, run


def leaves(content, key=""):
    if not isinstance(content, dict | list):
        return {key: content}
    branches = content.items() if isinstance(content, dict) else enumerate(content)
    return {place: leaf for name, branch in branches for place, leaf in leaves(branch, f"{key}/{name}").items()}


def agree(old, new):
    """To 1e-9 of the figure, or of 1 where the figure is smaller."""
    numbers = isinstance(old, float) and isinstance(new, float)
    return math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-9) if numbers else old == new


def differences(stored, found):
    old, new = leaves(stored), leaves(found)
    pairs = {key: (old.get(key, "absent"), new.get(key, "absent")) for key in old | new}
    return {key: pair for key, pair in pairs.items() if not agree(*pair)}


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_the_figures_are_the_stored_ones(name, tmp_path):
    assert differences(json.loads((STORED / f"{name}.json").read_bytes()), run(name, tmp_path)) == {}


def test_a_changed_a_lost_and_a_new_figure_are_found():
    old, new = {"a": [100.0, 100.0], "b": {"c": None}}, {"a": [100 + 1e-8, 100 + 1e-6], "d": "x"}
    assert set(differences(old, new)) == {"/a/1", "/b/c", "/d"}
