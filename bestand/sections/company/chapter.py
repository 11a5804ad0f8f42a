"""The report's part on the company model."""

from collections.abc import Iterator, Mapping, Sequence

from bestand.common import Text, capital, formatted, joined, say, say_as, term
from bestand.reports.content import Block, Cell, Charts, Heading, KeyFigures, Number, Table
from bestand.sections import names
from bestand.sections.company.stage import CompanyResult
from bestand.sections.company.words import FIGURES, LINES, RULES, SHIFT, STRESSES, UNSET
from bestand.sections.compression.stage import ModelPoints
from bestand.sections.parameters import parameter_table
from bestand.study import Study, Summary, findings_of, first_charts
from bestand.valuation.company import CompanyValue
from bestand.valuation.company.reruns import EXPENSES, Change

_HEADLINE = ("best_estimate", "risk_margin", "mcev")
_YEARS_SHOWN = (0, 1, 5, 10, 20)
_DEDUCTED = ("tvog", "frictional_cost", "non_hedgeable_cost")
_ERROR = names.FIGURES["option_cost_se"]
_TABLES = {
    say("Best estimate, in €"): ("guaranteed_benefits", "future_bonuses", "time_value", "best_estimate"),
    say("Who gets the assets, in €"): ("best_estimate", "tax", "shareholder_value", "leakage", "assets"),
    say("Market-consistent embedded value, in €"): ("equity", "pvfp", *_DEDUCTED, "mcev"),
}


def _headline(value: CompanyValue) -> KeyFigures:
    return KeyFigures([(FIGURES[key], Number(getattr(value.figures, key), _spec(value), "€")) for key in _HEADLINE])


def summary(study: Study) -> Summary:
    value = study[CompanyResult].value
    blocks: list[Block] = [Heading(study.titles["company"]), _headline(value)]
    return Summary(blocks=blocks, console=blocks, charts=first_charts(value))


def chapter(study: Study) -> Iterator[Block]:
    value, seriatim, points = study[CompanyResult].value, study[CompanyResult].seriatim, study.get(ModelPoints)
    yield _headline(value)
    yield say(
        "{who} share one balance sheet under German accounting, which runs off over {count:,} scenarios with no new "
        "business. A figure with no standard error is that of the certainty-equivalent path, on which all assets "
        "earn the forward rates. The time value is what the scenarios add to it.",
        who=say("The model points") if points else say("All policies"),
        count=len(value.paths.assets),
    )
    for caption, keys in _TABLES.items():
        yield _amounts(value, caption, keys, total=True)
    yield say(
        "O&G₁ counts every loss that the shareholder bears, even one that is certain. O&G₂ is what the scenarios take "
        "from the shareholder's value after tax, and so the TVOG. Its two sides differ by the leakage."
    )
    caption = say("Options and guarantees of the company, in €")
    yield _amounts(value, caption, ("og1", "og2", "og2_policyholders"))
    yield from findings_of(study, "company")
    if seriatim and points:
        yield _beside_all_policies(value, seriatim)
    yield Heading(say("The balance sheet over time"))
    yield from (Charts(value.charts()), _ledger(value))
    yield from _risks(value)
    yield from _sensitivities(value)
    yield Heading(say("Rules and limits of the company model"))
    yield _rules(value)
    yield say(
        "With profit sharing, the allocation to the RfB is at least that of §§ 4 and 6 to 8 MindZV, for one pool. Risk "
        "and other surplus is declared as interest too, which lifts the declared rate. The ZZR follows § 5 DeckRV, "
        "with no allowance for lapses. Bonds have no credit risk. There is no reinsurance, no deferred tax and no "
        "share in the valuation reserves on leaving. The shareholder never defaults."
    )


def _spec(value: CompanyValue) -> str:
    """A single contract is shown to the cent."""
    return ",.2f" if max(abs(value.figures.assets), abs(value.figures.best_estimate)) < 1e5 else ",.0f"


def _amounts(value: CompanyValue, caption: Text, keys: Sequence[str], *, total: bool = False) -> Table:
    figures, spec = vars(value.figures), _spec(value)
    rows: list[list[Cell]] = []
    for key in keys:
        label, amount = FIGURES[key], figures[key]
        if key in _DEDUCTED:
            label, amount = say("Less: {name}", name=label), -amount
        rows.append([label, Number(amount, spec), Number(figures.get(f"{key}_se"), spec)])
    return Table(caption, [names.QUANTITY, names.VALUE, _ERROR], rows, total=total)


def _beside_all_policies(points: CompanyValue, policies: CompanyValue) -> Table:
    rows: list[list[Cell]] = [
        [FIGURES[key], *(Number(getattr(company.figures, key), _spec(points)) for company in (points, policies))]
        for key in ("assets", "best_estimate", "og1", "og2", "risk_margin", "mcev")
    ]
    caption = say("The company on the same paths, in €")
    return Table(caption, [names.QUANTITY, names.POINTS, say("All policies")], rows)


def _ledger(value: CompanyValue) -> Table:
    ledger = value.ledger.astype(object)
    ledger.loc[0, ["gross_surplus", "allocation", "shareholder"]] = None
    years = list(ledger.index) if len(ledger) <= len(_YEARS_SHOWN) else [at for at in _YEARS_SHOWN if at < len(ledger)]
    rows: list[list[Cell]] = [
        [
            label,
            *(Number(amount, ".2%" if key.endswith("_rate") else _spec(value)) for amount in ledger.loc[years, key]),
        ]
        for key, label in LINES.items()
        if ledger[key].any()
    ]
    headers = [say("Year {year}", year=year) if year else say_as("valuation date", "Today") for year in years]
    caption = say("The certainty-equivalent path, in €")
    return Table(caption, [names.QUANTITY, *headers], rows)


def _risks(value: CompanyValue) -> Iterator[Block]:
    yield Heading(say("Risk margin and margins"))
    yield say(
        "Each row is the difference of two runs on the first {count:,} scenarios, after the bonuses have taken their "
        "part. The rises in the best estimate, with the correlations of the standard formula, give the capital; the "
        "shareholder's losses give that for the MCEV. It runs off with the benefits, and costs {rate:.2%} a year. Mass "
        "lapse, catastrophes, inflation and operational risk are left out: this is not the regulatory risk margin.",
        count=value.stress_scenarios,
        rate=value.rules.cost_of_capital,
    )
    caption = say("Change under each stress, in €")
    yield _changes(value, caption, {STRESSES[name]: change for name, change in value.stresses.items()})
    yield _amounts(value, say("Risk margin, in €"), ("risk_capital", "risk_margin"))
    if value.margins:
        caption = say("Margins: change with a loaded assumption, in €")
        yield _changes(value, caption, {_loaded(name, change.factor): change for name, change in value.margins.items()})


def _loaded(name: str, factor: float | None) -> Text:
    label = say("Expenses") if name == EXPENSES else capital(term(name))
    return say("{label} × {factor:g}", label=label, factor=factor)


def _changes(value: CompanyValue, caption: Text, changes: Mapping[Text, Change]) -> Table:
    keys = ("best_estimate", "best_estimate_se", "shareholder_value", "shareholder_value_se")
    rows: list[list[Cell]] = [
        [label, *(Number(getattr(change, key), _spec(value)) for key in keys)] for label, change in changes.items()
    ]
    return Table(caption, [say("Case"), *(FIGURES.get(key, _ERROR) for key in keys)], rows)


def _sensitivities(value: CompanyValue) -> Iterator[Block]:
    if not value.sensitivities:
        return
    keys = ("best_estimate", "og1", "og2", "shareholder_value", "shareholder_value_se")
    headers: list[Cell] = [FIGURES["best_estimate"], "O&G₁", "O&G₂", FIGURES["shareholder_value"], _ERROR]
    rows: list[list[Cell]] = []
    for change in value.sensitivities.values():
        spec = "d" if isinstance(change.value, int) else "+.0%" if change.key == "shift" else ".1%"
        level = formatted(change.value, spec.replace(".1", ".0") if round(change.value, 2) == change.value else spec)
        label = RULES.get(change.key, SHIFT) + ": " + level
        rows.append([label, *(Number(getattr(change, key), _spec(value)) for key in keys)])
    yield Heading(say("Sensitivities of the company"))
    yield say(
        "One thing changes at a time, on the same paths and with today's balance sheet. The standard error is that of "
        "the change in the shareholder's value and in O&G₂."
    )
    caption = say("Change against the base run, in €")
    yield Table(caption, [say("Case"), *headers], rows)


def _rules(value: CompanyValue) -> Table:
    rules, opening = value.rules, value.company.opening
    values = rules.model_dump()
    values.update(declared_rate=opening.declared_rate, past_rates=opening.past_rates)
    values |= {"bond_gains": None} if rules.coupons else {}

    def cell(key: str) -> Text | Number:
        setting, spec = values[key], ",.10g" if key in ("bond_ladder", "dynamic_lapse", "reinvestment_term") else ".2%"
        if setting is None:
            return UNSET[key]
        if isinstance(setting, bool):
            return term(str(setting))
        if isinstance(setting, tuple):
            return joined([formatted(part, spec) for part in setting], "; ")
        return Number(setting, spec if "%" in spec else ",.0f" if setting == int(setting) else ",.2f")

    caption = say("Parameters of the company model")
    return parameter_table(caption, RULES, {key: cell(key) for key in RULES}, rules.model_fields_set)
