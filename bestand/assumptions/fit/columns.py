"""The columns of a graduation: the decrement's usual ones, and the attributes that earn their place."""

from collections.abc import Sequence

import pandas as pd

from bestand.assumptions.experience.months import MONTH
from bestand.assumptions.fit.choice import Choice
from bestand.assumptions.fit.formula import graduation_text, parse_formula
from bestand.assumptions.fit.graduation.graduate import Graduation
from bestand.assumptions.fit.graduation.terms import Terms, TooLargeError
from bestand.assumptions.fit.procedure import Procedure
from bestand.common import Finding, finding, joined, listing, say, term

_QUICK = 5e9  # cells times the square of the coefficients


def choose_columns(sample: pd.DataFrame, procedure: Procedure, outcome: str | None, beside: Sequence[str]) -> Choice:
    """Start with the attributes that can be fitted quickly. Drop the weakest while it gains nothing; add the next.

    `beside` are further terms, whose columns are not graduated.
    """
    sure, optional = _candidates(sample, procedure, outcome, beside)

    def text(attributes: Sequence[str]) -> str:
        return graduation_text([*sure, *(name for name in optional if name in attributes)], beside)

    def fitted(attributes: Sequence[str]) -> Graduation:
        fit = procedure.fit(sample, text(attributes))
        assert isinstance(fit, Graduation)
        return fit

    taken, waiting = list[str](), list[str]()
    for name in optional:
        (taken if _is_quick(sample, procedure, text([*taken, name])) else waiting).append(name)
    fits = {text(taken): fitted(taken)}
    dropped, too_large = dict[str, float](), list[str]()
    while True:
        gains = fits[text(taken)].gains
        if taken and gains[weakest := min(taken, key=gains.__getitem__)] <= 0:
            dropped[weakest] = gains[weakest]
            trial = [name for name in taken if name != weakest]
        elif waiting:
            trial = [*taken, waiting.pop(0)]
        else:
            break
        try:
            fits[text(trial)], taken = fits.get(text(trial)) or fitted(trial), trial
        except TooLargeError:
            too_large.append(trial[-1])
    scores = {text(taken): 0.0}
    scores |= {text([*taken, name]): -gain for name, gain in dropped.items()}
    scores |= {text([other for other in taken if other != name]): gains[name] for name in taken}
    ranked = pd.Series(scores).sort_values(kind="stable")
    unnamed = [name for name in procedure.model.attributes if not name.isidentifier()]
    return Choice(fits[text(taken)], ranked, _explain([*sure, *taken], list(dropped), too_large, unnamed))


def _candidates(
    sample: pd.DataFrame, procedure: Procedure, outcome: str | None, beside: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The columns that the table will have, and those that it may have."""
    kind, by_month = procedure.kind, procedure.by_month
    usual = [name for text in kind.formulas for name in parse_formula(text).variables]
    sure = [outcome, *(usual if kind.familiar else ()), "duration" if kind.in_claim else None]
    sure += [MONTH] if by_month else []
    optional = [*usual, *kind.attributes, *procedure.model.attributes]
    closed = {name for text in beside for name in parse_formula(text).variables} | ({"duration"} if by_month else set())

    def usable(names: Sequence[str | None]) -> list[str]:
        present = (name for name in dict.fromkeys(names) if name and name in sample and name.isidentifier())
        return [name for name in present if name not in closed and (name == outcome or sample[name].nunique() > 1)]

    return usable(sure), usable([name for name in optional if name not in sure])


def _is_quick(sample: pd.DataFrame, procedure: Procedure, text: str) -> bool:
    formula = parse_formula(text)
    cells = procedure.summed(sample, formula.variables)
    try:
        return len(cells) * len(Terms.of(cells, formula, procedure.steps, procedure.peaked).part_numbers) ** 2 <= _QUICK
    except TooLargeError:
        return False


def _explain(
    used: Sequence[str], dropped: Sequence[str], too_large: Sequence[str], unnamed: Sequence[str]
) -> tuple[Finding, ...]:
    message = say("The rates are graduated by {names}.") if used else say("One level is fitted to all cells.")
    findings = [finding("note", message, names=joined(list(map(term, used))))]
    if dropped:
        message = say("The data show too little effect of {names} to give the table such an axis.")
        findings.append(finding("note", message, names=joined(list(map(term, dropped)))))
    if too_large:
        message = say("With {names}, the graduation would be too large. Group their values, or give a formula.")
        findings.append(finding("warning", message, names=joined(list(map(term, too_large)))))
    if unnamed:
        message = say(
            "The graduation does not try {names}, because an axis needs a name of letters, digits and underscores. "
            "Give it one with columns."
        )
        findings.append(finding("warning", message, names=listing(unnamed)))
    return tuple(findings)
