"""The short summary for the terminal, in English like the rest of the command line."""

from bestand.reports import variable_annuities
from bestand.reports.approximations import approximation_lines
from bestand.reports.change import change_lines
from bestand.reports.company import headline
from bestand.reports.content import cell_text
from bestand.reports.definitions import definition_lines
from bestand.reports.published import published_lines
from bestand.reports.results import Results
from bestand.reports.solvency import solvency_lines
from bestand.reports.summary import by_business, checks, key_figures


def render_text(results: Results) -> str:
    lines = ["Synthetic data."] * results.synthetic
    for label, number in [*key_figures(results), *headline(results)]:
        amount, _, unit = cell_text(number, "en").partition("\N{NO-BREAK SPACE}")
        lines.append(f"{label.en:<22}{amount:>18} {unit}".rstrip())
    lines += _business_lines(results)
    lines += change_lines(results)
    lines += definition_lines(results)
    lines += [""] * bool(lines)
    lines += approximation_lines(results)
    lines += variable_annuities.lines(results)
    lines += solvency_lines(results)
    lines += published_lines(results)
    for part, entry in checks(results, "passed", "warning", "failed"):
        lines.append(f"{entry.level:<8} {part.en if part else ''}: {entry.text.en}")
    return "\n".join(lines).replace("\N{NO-BREAK SPACE}", " ").strip()


def _business_lines(results: Results) -> list[str]:
    if not (table := by_business(results)):
        return []
    rows = [[cell_text(cell, "en") for cell in row] for row in (["", *table.headers[1:]], *table.rows)]
    return ["", *(f"{label:<22}{savings:>21}{risk:>21}" for label, savings, risk in rows)]
