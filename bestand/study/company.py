"""The section [company]: its stage and its figures."""

from dataclasses import asdict
from typing import Any

from bestand.common.progress import Advance, scaled
from bestand.common.words import Finding, finding
from bestand.reports.results import Results
from bestand.study.sections import Study, part_of
from bestand.valuation.company.model import BALANCE
from bestand.valuation.company.rules import CompanyRules
from bestand.valuation.company.value import CompanyFigures, CompanyValue, value_company
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio

_FEW_ENOUGH = 2_500_000  # policies times stress scenarios, for the sensitivities to run unasked
_CLOSE = 0.002  # of the assets: between the model points and all policies
_NO_SENSITIVITIES = finding(
    "note", "With so many policies, the company's sensitivities run only if you set sensitivities = true."
)


def run_company(study: Study, portfolio: Portfolio, bases: Bases, results: Results, advance: Advance) -> None:
    """On the model points if there are any."""
    assert study.company
    assert results.scenarios
    section, scenarios, points = study.company, results.scenarios, results.model_points
    rules, valued = part_of(section, CompanyRules).following(study.rules), points or portfolio
    small = len(valued) * min(rules.stress_scenarios, scenarios.count) <= _FEW_ENOUGH
    share = len(valued) / (len(valued) + len(portfolio)) if section.seriatim and points else 1.0
    results.company = value_company(
        valued,
        bases,
        scenarios,
        rules,
        margins=section.margins,
        sensitivities=small if section.sensitivities is None else section.sensitivities,
        advance=scaled(advance, share),
    )
    results.note("company", *results.company.findings)
    results.note("company", *[_NO_SENSITIVITIES] * (section.sensitivities is None and not small))
    if section.seriatim and points:
        results.company_seriatim = value_company(portfolio, bases, scenarios, rules, advance=scaled(advance, 1 - share))
        results.note("company", _compared(results.company.figures, results.company_seriatim.figures))
    elif section.seriatim:
        results.company_seriatim = results.company


def company_figures(results: Results) -> dict[str, Any]:
    if not (value := results.company):
        return {}
    content = _figures(value) | {
        "stress_scenarios": value.stress_scenarios,
        **{
            kind: {name: asdict(change) for name, change in getattr(value, kind).items()}
            for kind in ("stresses", "margins", "sensitivities")
        },
        "ledger": {name: {str(year): amount for year, amount in own.items()} for name, own in value.ledger.items()},
    }
    return {"company": content | ({"seriatim": _figures(results.company_seriatim)} if results.company_seriatim else {})}


def _figures(value: CompanyValue) -> dict[str, Any]:
    return asdict(value.figures) | {"opening": value.ledger.loc[0, [*BALANCE, "reference_rate"]].to_dict()}


def _compared(points: CompanyFigures, policies: CompanyFigures) -> Finding:
    gaps = {key: getattr(points, key) - getattr(policies, key) for key in ("best_estimate", "mcev")}
    return finding(
        "passed" if max(map(abs, gaps.values())) <= _CLOSE * abs(policies.assets) else "warning",
        "The model points miss the best estimate of all policies by {best_estimate:+,.0f} €, and their MCEV by "
        "{mcev:+,.0f} €. The limit is {limit:.1%} of the assets.",
        limit=_CLOSE,
        **gaps,
    )
