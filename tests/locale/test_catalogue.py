"""The German catalogue fits the code. `python -m tests.locale.catalogue` brings its entries up to date."""

import ast
import re

import pytest

from tests.locale.catalogue import ROOT, sentences, translations

IN_CODE, GERMAN = sentences(), translations()


def placeholders(template):
    """Each with its format. Braces that stand for themselves, as in TOML, must agree too."""
    return set(re.findall(r"\{+[^{}]*\}+", template))


@pytest.fixture(scope="module")
def calls():
    """Each call of a plain function in the package, with its place."""
    paths = [path for path in sorted(ROOT.glob("bestand/**/*.py")) if path.name != "words.py"]
    nodes = ((path, node) for path in paths for node in ast.walk(ast.parse(path.read_bytes())))
    return [
        (f"{path.relative_to(ROOT)}:{node.lineno}", node)
        for path, node in nodes
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
    ]


def test_every_sentence_is_translated():
    assert len(IN_CODE) > 1000
    assert {key: place for key, place in IN_CODE.items() if not GERMAN.get(key)} == {}


def test_every_translation_is_used():
    assert [key for key in GERMAN if key not in IN_CODE] == []


def test_both_languages_have_the_same_placeholders():
    assert [key for key, german in GERMAN.items() if german and placeholders(key[1]) != placeholders(german)] == []


def test_no_sentence_goes_past_the_catalogue(calls):
    def goes_past(call):
        if call.func.id in ("say", "say_as"):
            return not all(isinstance(argument, ast.Constant) for argument in call.args)
        return call.func.id == "Text" or (call.func.id == "finding" and isinstance(call.args[1], ast.JoinedStr))

    assert [place for place, call in calls if goes_past(call)] == []


def test_a_sentence_is_given_a_value_for_each_placeholder(calls):
    """Else an error that is seldom raised would itself fail."""

    def unfilled(call):
        given, message = {keyword.arg for keyword in call.keywords}, call.args[-1]
        if not isinstance(message, ast.Constant) or not given or None in given:
            return set()
        return set(re.findall(r"(?<!\{)\{(\w+)", message.value)) - given

    assert [place for place, call in calls if call.func.id in ("say", "say_as", "finding") and unfilled(call)] == []
