"""The audit trail: a study against a manifest, and one results folder against another."""

import json
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bestand
from bestand.study.differences import differences
from tests.sections.years import NEW, OLD, run, write_inputs


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audit")
    write_inputs(folder)
    run(folder, "old", OLD, 2024)
    run(folder, "new", NEW, previous="old")
    return folder


@pytest.fixture
def place(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


@pytest.mark.slow
def test_the_same_inputs_elsewhere_agree_with_the_manifest_and_give_the_same_bytes(command, original, place):
    done = command("check", place / "new.toml", "--against", original / "new")
    assert (done.exit_code, "agree with the manifest" in done.stdout) == (0, True)
    bestand.run(place / "new.toml", place / "again")
    for name in ("results.json", "basis.json"):
        assert (place / "again" / name).read_bytes() == (original / "new" / name).read_bytes()
    assert bestand.diff(original / "new", place / "again").same
    assert "Every figure and finding is the same." in command("diff", original / "new", place / "again").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("lapse.csv", b"0.04", b"0.05", "lapse.csv differs from the file behind"),
        ("lapse.csv", b"0.04", b"no number", "lapse.csv differs from the file behind"),
        ("lapse.csv", b"\n", b"\r\n", "in its line endings alone"),
        ("new.toml", b"0.015", b"0.016", "market.rate: 0.015 -> 0.016"),
        ("new.toml", b"[market]", b"[market] # read", "differs in comments or layout alone"),
        ("new.toml", b"new.csv", b"old.csv", "old.csv was no input of"),
        ("old/tables/lapse.csv", b"0.04", b"0.05", "old/tables/lapse.csv differs"),
        ("old/basis.json", b"0.006", b"0.007", "old/basis.json differs"),
        ("new/results.json", b"40", b"41", "results.json has been altered since the run"),
        ("new/manifest.json", b'"inputs"', b'"x"', "manifest.json is damaged"),
    ],
)
def test_the_manifest_tells_what_differs(command, place, file, old, new, message):
    (place / file).write_bytes((place / file).read_bytes().replace(old, new))
    done = command("check", place / "new.toml", "--against", place / "new")
    assert done.exit_code == 2
    assert message in done.stderr


@pytest.mark.slow
def test_diff_names_causes_and_effects(command, original):
    old, new = (json.loads((original / name / "results.json").read_bytes()) for name in ("old", "new"))
    old, new = (own["standard"]["total"]["additional_reserve"] for own in (old, new))
    done = command("diff", original / "old", original / "new")
    assert done.exit_code == 0
    for line in ("new.csv: added", "market.rate: 0.01 -> 0.015 (+0.005, +50 %)", "tables/lapse.csv: changed"):
        assert f"  {line}\n" in done.stdout
    assert "standard.total.additional_reserve: " in done.stdout
    assert "q.csv" not in done.stdout
    complete = command("diff", original / "old", original / "new", "--all").stdout
    assert f"standard.total.additional_reserve: {old} -> {new} (" in complete
    found = bestand.diff(original / "old", original / "new")
    assert not found.same
    assert found.figures.loc["standard.total.additional_reserve"].tolist() == [old, new, new - old, (new - old) / old]


@pytest.mark.slow
def test_diff_needs_results_and_does_without_a_manifest(command, place):
    done = command("diff", place / "old", place)
    assert (done.exit_code, "holds no results.json" in done.stderr) == (2, True)
    (place / "old/manifest.json").unlink()
    assert "has no manifest.json" in command("diff", place / "old", place / "new").stdout


DOCUMENTS = st.recursive(
    st.sampled_from([None, True, 1, 2.5, "a", "b"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("xyz"), inner),
    max_leaves=8,
)


@given(DOCUMENTS, DOCUMENTS, st.booleans())
def test_documents_differ_if_they_are_not_equal(one, other, leaves):
    assert list(differences({"k": one}, {"k": one}, leaves=leaves)) == []
    if one != other:
        assert all(own.line() for own in differences({"k": one}, {"k": other}, leaves=leaves))
        assert any(differences({"k": one}, {"k": other}, leaves=leaves))
