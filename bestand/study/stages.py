"""Running the stages of a study in their order, and gathering their figures."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from bestand.common import Advance, Finding
from bestand.study.keys import FORMAT
from bestand.study.known import Figures, Given, Study
from bestand.study.progress import Progress
from bestand.study.reuse import StageStore, labels
from bestand.study.section import Section, hand_on, taking_part


def compute(study: Study, sections: Sequence[Section], store: StageStore | None = None) -> Study:
    """Adds each stage's result and findings to `study`."""
    store = store or StageStore(Progress(shown=False))
    remarks = (entry for source in study.sources.values() for entry in source.findings)
    study.findings = {"data": list(dict.fromkeys(remarks))}
    for section in sections:
        if not (section.stage and section.takes_part(study)):
            continue
        work = partial(_run_stage, section, sections, study)
        if section.progress:
            ours = section.stage.__module__.startswith("bestand.")  # a change of other code would go unnoticed
            label = labels(study, sections)[section.name] if section.kept and ours else None
            result, findings = store.result(section.name, section.progress, label, work)
        else:
            result, findings = work(lambda _: None)
        hand_on(result, section, sections, study)
        for chapter, entries in findings.items():
            study.findings.setdefault(chapter, []).extend(entries)
    return study


def _run_stage(
    section: Section, sections: Sequence[Section], study: Study, advance: Advance
) -> tuple[object, dict[str, list[Finding]]]:
    assert section.stage
    given = Given(section.sees(study), study.keys.valuation_date, study.keys.seed, advance=advance)
    if Figures in section.needs:
        given.values[Figures] = figures(study, sections[: sections.index(section)])
    return section.stage(given), given.findings


def check_stages(study: Study, sections: Sequence[Section]) -> None:
    """Raises the errors that show only once some work is done, such as a fitted table that lacks a policy's rate."""
    for section in taking_part(sections, study):
        if section.check:
            given = Given(section.sees(study), study.keys.valuation_date, study.keys.seed)
            hand_on(section.check(given), section, sections, study)


def figures(study: Study, sections: Sequence[Section]) -> Figures:
    content = Figures(format=FORMAT)
    if study.keys.valuation_date:
        content["valuation_date"] = study.keys.valuation_date.isoformat()
    for section in taking_part(sections, study):
        _merge(content, section.figures(study))
    content["findings"] = [
        {"part": chapter, "level": entry.level, "text": entry.text.en}
        for chapter, entries in study.findings.items()
        for entry in entries
    ]
    return content


def _merge(content: dict[str, Any], more: Mapping[str, Any]) -> None:
    """A section may add to the figures of one above it, but replace none."""
    for key, value in more.items():
        if key not in content:
            content[key] = value
        elif isinstance(value, Mapping):
            _merge(content[key], value)
        else:
            raise ValueError(f"Two sections give the figure {key}.")
