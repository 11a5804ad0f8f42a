"""The manual's examples run, and it names every key and every public name."""

import importlib
import re

import pytest

import bestand
from bestand.demo.samples import write_example
from bestand.sections import SECTIONS
from bestand.study.study_file import keys_of
from tests.support import ROOT

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
MANUAL = "\n".join(PAGES.values())


def blocks(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", MANUAL)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("docs"), "annual").parent


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(blocks("toml"))))
def test_a_study_in_the_manual_runs(example, number):
    (example / "manual.toml").write_text(blocks("toml")[number], encoding="utf-8")
    assert "mortality" in bestand.run(example / "manual.toml").figures["assumptions"]


@pytest.mark.slow
def test_the_python_examples_run(example, monkeypatch):
    monkeypatch.chdir(example)
    exec("\n".join(blocks("python")), {})
    assert (example / "mortality.png").stat().st_size > 10_000


def test_every_key_of_a_section_is_in_the_manual():
    models = [keys_of(SECTIONS), *(model for section in SECTIONS for model in section.models.values())]
    keys = {key for model in models for key in model.model_fields}
    assert [key for key in sorted(keys) if not re.search(rf"`{key}`|\[{key}[].]", MANUAL)] == []


@pytest.mark.parametrize("package", ["", ".assumptions", ".compression", ".files", ".tables", ".valuation"])
def test_every_public_name_is_in_the_manual(package):
    page = PAGES[ROOT / "docs/python.md"] + PAGES[ROOT / "docs/market.md"]
    assert [
        name for name in importlib.import_module(f"bestand{package}").__all__ if not re.search(rf"\b{name}\b", page)
    ] == []


def test_the_files_that_the_architecture_names_exist():
    names = re.findall(r"`(\w+/[\w/-]+(?:\.p[yo])?)`", PAGES[ROOT / "docs/architecture.md"])
    assert len(names) > 30
    assert [name for name in names if not ((ROOT / "bestand" / name).exists() or (ROOT / name).exists())] == []


def test_links_lead_somewhere():
    links = [(path, target) for path, text in PAGES.items() for target in re.findall(r"\]\(([^)#]+)", text)]
    assert [target for path, target in links if not (path.parent / target).exists()] == []
