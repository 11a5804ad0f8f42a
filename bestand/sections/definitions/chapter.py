"""The report's chapter on the two definitions of the option value."""

from collections.abc import Iterator, Mapping

import pandas as pd

from bestand.common import Text, capital, joined, say
from bestand.reports.content import Block, Cell, Charts, Checks, Heading, Number, Table
from bestand.sections import names
from bestand.study import Study, Summary, first_charts
from bestand.valuation.definitions import Case, Cases, Gmab, Klassik, OnePeriod
from bestand.valuation.definitions.cases import COMPARED, DEFINITIONS, VARIED

_CASE = say("Case")
_MODELS = {
    OnePeriod: (
        say("One period"),
        say(
            "The holder is credited the share b of the return, and at least the guaranteed rate i. With O&G₁* the put "
            "struck at i / b, O&G₂ is the sum of b · O&G₁*, the shortfall on the CE path, and the return gap. That gap "
            "is 0 if the return has the same present value on the CE path as in the mean."
        ),
    ),
    Gmab: (
        say("Fund with a guarantee (GMAB)"),
        say(
            "At maturity the holder gets the fund less the margin, and at least the guarantee. The shareholder gets "
            "the rest of the fund. O&G₂ has a kink where the guarantee starts to bind on the CE path. Rate and margin "
            "are continuously compounded, and all values are exact."
        ),
    ),
    Klassik: (
        say("Klassik and capital-efficient Klassik"),
        say(
            "The net return blends a moving mean of yields with the return on equities. The account is credited its "
            "share of that, and at least the guarantee; each year the shareholder takes or pays the difference. A "
            "capital-efficient contract guarantees only the sum at maturity and the yearly floor. The CE path earns "
            "the forward rates. There are no decrements, costs or buffers, which would lower the values."
        ),
    ),
}
SETTINGS = {key: capital(label) for key, label in VARIED.items()} | {
    "premium": say("Single premium, €"),
    "reserve": say("Reserve, €"),
    "term": say("Term in years"),
    "volatility": say("Volatility"),
    "rate": say("Risk-free rate"),
    "ce_path": say("CE path"),
    "participation": say("Holder's share"),
    "returns": say("Returns"),
    "probabilities": say("Probabilities"),
    "discounts": say("Discount factors"),
    "yield_term": say("Term of the yields, in years"),
    "averaging_years": say("Years in the mean"),
    "historic_yield": say("Historic yield"),
    "yield_timing": say("Newest yield in the mean"),
    "capital_efficient": say("Capital-efficient"),
    "floor": say("Yearly floor"),
    "spread": say("Spread"),
}
_WORDS: dict[object, Text] = {
    True: say("yes"),
    False: say("no"),
    None: say("none"),
    (): say("all equal"),
    "median": say("median"),
    "forward": say("forward"),
    "start": say("year's start"),
    "end": say("year's end"),
}
_FIGURES = COMPARED | {
    "og1_amount": say("O&G₁, €"),
    "og2_amount": say("O&G₂, €"),
    "shareholder_ce": say("Shareholder's value on the CE path"),
    "shareholder_mean": say("Shareholder's mean value"),
    "og1_star": say("O&G₁*"),
    "ce_shortfall": say("Shortfall on the CE path"),
    "return_gap": say("Return gap"),
}


def chapter(study: Study) -> Iterator[Block]:
    cases = study[Cases]
    yield say(
        "O&G₁ is the value of what the shareholder must inject to meet the guarantee. O&G₂ is the present value of the "
        "shareholder's results on the certainty-equivalent (CE) path, less its mean over all paths; it can be "
        "negative. Percentages are of the single premium, or of the reserve in the one-period model."
    )
    yield _overview(cases)
    if findings := study.findings.get("definitions"):
        yield Checks([(None, entry) for entry in findings])
    yield Charts(cases.charts()[:1])
    for kind, (title, method) in _MODELS.items():
        if of_kind := {name: case for name, case in cases.cases.items() if isinstance(case.contract, kind)}:
            yield from (Heading(title), method, _particulars(of_kind))
            if sweeps := list(Cases(of_kind).sweeps()):
                yield Charts(Cases(of_kind).charts()[1:])
                yield from (_sweep_table(*sweep) for sweep in sweeps)


def summary(study: Study) -> Summary:
    return Summary(console=[_overview(study[Cases])], charts=first_charts(study[Cases]))


def _overview(cases: Cases) -> Table:
    headers = [_CASE, names.QUANTITY, names.VALUE, names.FIGURES["option_cost_se"]]
    if any(case.matches for case in cases.cases.values()):
        headers += [say("Published"), say("Difference"), say("Met")]
    rows: list[list[Cell]] = []
    for name, case in cases.cases.items():
        ours, matches, spec = case.values.figures(), case.matches, _spec(case)
        shown = next((digits for digits in range(6) if case.published.rounded_to * 100 >= 0.999 * 10**-digits), 6)
        for key in dict.fromkeys([*DEFINITIONS, *matches]):
            row: list[Cell] = [name * (key == "og1"), COMPARED[key], Number(ours.get(key), spec)]
            row.append(Number(ours.get(f"{key}_se") or None, spec))
            if match := matches.get(key):
                digits = max(shown, len(f"{100 * match.published:.6f}".rstrip("0").partition(".")[2]))
                row += [Number(match.published, f".{digits}%"), Number(match.gap, spec), _WORDS[match.met]]
            rows.append(row + [""] * (len(headers) - len(row)))
    return Table(say("Values by both definitions"), headers, rows)


def _spec(case: Case) -> str:
    return ".3%" if isinstance(case.contract, Klassik) else ".4%"


def _particulars(cases: Mapping[str, Case]) -> Table:
    """The settings and figures of cases of one model, a column each."""
    first = next(iter(cases.values()))
    rows: list[list[Cell]] = [
        [SETTINGS[key], *(_setting(case, key) for case in cases.values())]
        for key in type(first.contract).model_fields
        if any(key not in case.contract.idle_keys for case in cases.values())
    ]
    for key in first.values.figures():
        if key in _FIGURES:
            spec = ",.2f" if key.endswith("_amount") else _spec(first)
            rows.append([_FIGURES[key], *(Number(case.values.figures()[key], spec) for case in cases.values())])
    caption = say("Settings and results")
    return Table(caption, [names.QUANTITY, *cases], rows)


def _setting(case: Case, key: str) -> Cell:
    value = getattr(case.contract, key)
    if key in case.contract.idle_keys:
        return Number(None)
    if key in ("premium", "reserve") or type(value) is int:
        return Number(value)
    if isinstance(value, float):
        return Number(value, ".2%" if round(value, 4) == value else ".4%")
    if isinstance(value, tuple) and value:
        return joined([say("{x:.2%}", x=each) for each in value[:12]] + [say("…")] * (len(value) > 12), "; ")
    return _WORDS[value]


def _sweep_table(key: str, tables: Mapping[str, pd.DataFrame]) -> Table:
    both = pd.concat(tables, axis=1).sort_index()
    columns = [(name, column) for column in DEFINITIONS for name in tables]
    rows: list[list[Cell]] = [
        [Number(level, ".2%"), *(Number(None if pd.isna(value) else value, ".3%") for value in row)]
        for level, row in both[columns].iterrows()
    ]
    caption = say("Sensitivity: {varied}", varied=VARIED[key])
    if error := max(table[["og1_se", "og2_se"]].max(axis=None) for table in tables.values()):
        caption = say(
            "{caption}. All on the same paths, with standard errors of up to {error:.3%}", caption=caption, error=error
        )
    headers = [say("{d} {name}", d=DEFINITIONS[column], name=name) for name, column in columns]
    return Table(caption, [SETTINGS[key], *headers], rows)
