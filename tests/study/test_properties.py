"""Whatever stands in a study file, it is taken as it is written or refused with status 2."""

import tomllib
from contextlib import suppress
from random import Random

import pytest

import bestand
from bestand import InputError
from bestand.common.errors import Problems
from bestand.sections import SECTIONS
from bestand.study.study_file import read_study
from tests.files.kinds import damaged
from tests.files.support import examples
from tests.study.studies import STUDIES, VALUES, places, toml, with_value, write_files


@pytest.fixture(scope="module")
def put(tmp_path_factory):
    path = write_files(tmp_path_factory.mktemp("generated"))

    def put(content):
        path.write_bytes(toml(content, top=True).encode() if isinstance(content, dict) else content)
        return path

    return put


def accepted(path):
    """The study, or None if the file is refused. Every problem must name the file."""
    problems, study = Problems(), None
    with problems.gather():
        study = read_study(path, SECTIONS, problems)
    assert all(str(problem).startswith("study.toml") for problem in problems.found)
    return None if problems.found else study.keys


@pytest.mark.parametrize("at", range(len(STUDIES)))
@examples(2)
def test_any_value_at_any_key_is_refused_or_worked_with(put, at, seed):
    """Most values are refused by their type. The first that passes goes on to the files."""
    random, keys = Random(f"{at} {seed}"), list(places(STUDIES[at]))
    assert accepted(put(STUDIES[at]))
    for _ in range(40):
        place, value = random.choice(keys), random.choice(VALUES)
        if found := accepted(path := put(with_value(STUDIES[at], place, value))):
            for key in place:
                found = found[key] if isinstance(found, dict) else getattr(found, key)
            if isinstance(value, int | float) and isinstance(found, int | float):
                assert (found, type(found) is bool) == (value, type(value) is bool)
            with suppress(InputError):
                bestand.check(path)
            break


@examples(100)
def test_a_damaged_study_is_refused_or_read_as_it_now_stands(put, seed):
    random = Random(seed)
    data = damaged(toml(random.choice(STUDIES), top=True).encode(), random)
    if study := accepted(put(data)):
        assert study.model_fields_set == set(tomllib.loads(data.decode("cp1252").replace("\r", "\n").rstrip("\x1a")))
