"""The report's chapter on the closed-form solvency model."""

from collections.abc import Iterator, Sequence

from bestand.common import Text, formatted, say
from bestand.reports.content import Block, Cell, Charts, Heading, KeyFigures, Number, Table
from bestand.sections import names
from bestand.sections.parameters import parameter_table
from bestand.sections.solvency.stage import SolvencyResult
from bestand.sections.solvency.words import CAUTIONS, FIGURES, INPUTS, LIMITS, METHOD, STRIKES
from bestand.study import Study, Summary, findings_of, first_charts
from bestand.valuation.solvency import Solvency, Sweep
from bestand.valuation.solvency.insurer import AMOUNTS
from bestand.valuation.solvency.model import RISKS
from bestand.valuation.solvency.sensitivities import VARIED
from bestand.valuation.solvency.state import duration

_RATIOS = {"solvency_ratio": ".1%", "credited_rate": ".2%", "ruin_probability": ".2%", "capital_cost_rate": ".2%"}
_PLAIN = ("bond_duration", "liability_duration", "capital_term", "credit_term", "sales_response")


def chapter(study: Study) -> Iterator[Block]:
    result = study[SolvencyResult].model
    yield METHOD
    yield KeyFigures(_main(result))
    yield from findings_of(study, "solvency")
    yield _table(
        result,
        say("Statutory balance sheet (HGB)"),
        ["equity", "surplus_fund", "statutory_reserve", "unit_linked", "statutory_total"],
    )
    owed = ["guarantee", "lapse_option", "policyholder_surplus", "unit_linked", "risk_margin", "deferred_tax"]
    yield _table(result, say("Market-value balance sheet"), ["own_funds", *owed, "assets"])
    sources = ["asset_gains", "liability_gains", "future_surplus", "investment_surplus", "underwriting_surplus"]
    put = ["put", "intrinsic_value", "time_value", "option_cost", "buffer_value"]
    caption = say("Future surplus and the buffer put")
    yield _table(result, caption, [*sources, *put, "shareholder_call", "shareholder_surplus", "credited_rate"])
    yield _stresses(result)
    yield Charts(result.charts())
    value = ["ruin_probability", "capital_cost_rate", "embedded_value", "new_business_value", "appraisal_value"]
    yield _table(result, say("Value of the company"), value)
    for swept in study[SolvencyResult].sweeps:
        if not swept.table.empty:
            yield Heading(say("Sensitivity: {varied}", varied=VARIED[swept.key]))
            yield from _reading(swept)
            yield Charts(swept.charts())
    yield from (Heading(say("Inputs and limits")), _inputs(result), LIMITS)


def summary(study: Study) -> Summary:
    result = study[SolvencyResult].model
    blocks: list[Block] = [Heading(study.titles["solvency"]), KeyFigures(_main(result))]
    return Summary(blocks=blocks, console=blocks, charts=first_charts(result))


def _main(result: Solvency) -> list[tuple[Text, Number]]:
    return [
        (FIGURES[key], _figure(result, key)) for key in ("own_funds", "scr", "solvency_ratio", "put", "risk_margin")
    ]


def _amount(result: Solvency, value: float | None) -> Number:
    return Number(value, ",.2f" if result.assets < 1e6 else ",.0f", "€")


def _figure(result: Solvency, key: str) -> Number:
    value = result.figures()[key]
    return Number(value, _RATIOS[key]) if key in _RATIOS else _amount(result, value)


def _table(result: Solvency, caption: Text, keys: Sequence[str]) -> Table:
    rows: list[list[Cell]] = [[FIGURES[key], _figure(result, key)] for key in keys]
    return Table(caption, [names.QUANTITY, names.VALUE], rows, total=keys[-1] in ("statutory_total", "assets"))


def _stresses(result: Solvency) -> Table:
    both = (result.down, result.up)
    amounts = [(label, [stress.charges[key] for stress in both]) for key, label in RISKS.items()]
    amounts += [
        (say("Gross charges"), [sum(stress.charges.values()) for stress in both]),
        (say("Buffer put after the stress"), [stress.after.put for stress in both]),
        (say("Loss of own funds"), [own.scr for own in both]),
    ]
    rows: list[list[Cell]] = [
        [INPUTS["diversification"], *(Number(stress.diversification, ".1%") for stress in both)],
        [say("Move in the rate"), *(Number(1e4 * stress.rate_move, "+.0f", "bp") for stress in both)],
    ]
    rows += [[label, _amount(result, down), _amount(result, up)] for label, (down, up) in amounts]
    caption = say("The combined stress. The larger loss is the SCR")
    return Table(caption, [names.QUANTITY, say("Rates down"), say("Rates up")], rows)


def _reading(swept: Sweep) -> Iterator[Text]:
    """What the charts show, in words."""
    ratios, spec = swept.table["solvency_ratio"].dropna(), ".1f" if swept.key == "bond_duration" else ".2%"
    if not ratios.empty:
        yield say(
            "Among the levels shown, the solvency ratio is highest at {level}, with {ratio:.0%}.",
            level=formatted(ratios.idxmax(), spec),
            ratio=ratios.max(),
        )
    if swept.key in CAUTIONS:
        yield CAUTIONS[swept.key]
    for name, rate in swept.strikes.items():
        yield STRIKES[name].format(rate=rate)


def _inputs(result: Solvency) -> Table:
    insurer, credit = result.insurer, result.base.credit
    derived = {
        "default_correlation": credit.correlation,
        "credit_term": duration(insurer, "bond_duration", insurer.rate),
        "credit_volatility": credit.volatility,
        "diversification": result.stress.diversification,
    }

    def cell(key: str) -> Text | Number:
        value = insurer.rate_of_data if key == "data_rate" else getattr(insurer, key)
        if value is None:
            return say("derived: {value}", value=formatted(derived[key], ".2f" if key in _PLAIN else ".2%"))
        if isinstance(value, bool):
            return say("yes") if value else say("no")
        if key in (*AMOUNTS, "capital_injection"):
            return _amount(result, value)
        return Number(value, ".2f" if key in _PLAIN else ".2%" if round(value, 4) == value else ".4%")

    values = {key: cell(key) for key in INPUTS}
    return parameter_table(say("Inputs"), INPUTS, values, insurer.model_fields_set)
