"""No figure changes unless a commit means it to."""

import json
import math

import pytest
from threadpoolctl import threadpool_info

from tests.guard.figures import STORED, STUDIES, run

STORED_WITH_KERNEL = "Haswell"  # of OpenBLAS. Another kernel rounds otherwise, and may lead to other model points.
ON_MODEL_POINTS = ("/compression/", "/standard/", "/change/", "/company/", "/approximations/")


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
    stored = json.loads((STORED / f"{name}.json").read_bytes())
    changed = differences(stored, run(name, tmp_path))
    kernels = {library.get("architecture") for library in threadpool_info() if library["user_api"] == "blas"}
    only_on_points = stored.get("compression") and changed and all(key.startswith(ON_MODEL_POINTS) for key in changed)
    if only_on_points and kernels != {STORED_WITH_KERNEL}:
        pytest.skip(f"the figures agree up to the model points, which were stored with another kernel than {kernels}")
    assert changed == {}


def test_a_changed_a_lost_and_a_new_figure_are_found():
    old, new = {"a": [100.0, 100.0], "b": {"c": None}}, {"a": [100 + 1e-8, 100 + 1e-6], "d": "x"}
    assert set(differences(old, new)) == {"/a/1", "/b/c", "/d"}
