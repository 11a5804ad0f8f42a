"""The last part: parameters, the limits of the model, and what an auditor needs to repeat the run."""

from collections.abc import Collection, Iterator, Mapping

from bestand.common.words import Text, say
from bestand.reports import names
from bestand.reports.content import Block, Cell, Heading, Number, Table
from bestand.reports.market import parameters
from bestand.reports.results import Audit, Results

RULES = {
    "equity_quota": say("Equity quota in the first year"),
    "equity_limit": say("Largest equity quota after that"),
    "equity_stress": say("Fall in equities that the buffer must bear"),
    "bond_term": say("Term of the bonds, in years"),
    "profit_sharing": say("Profit sharing"),
    "declared_rate": say("Declared rate in the first year"),
    "yield_share": say("Share of the ten-year rate that is declared"),
    "target_buffer": say("Target buffer over the reserve"),
    "buffer_release": say("Share of the excess buffer declared each year"),
    "declared_step": say("Largest yearly change in the smoothed rate"),
    "terminal_bonus_share": say("Share of the bonus that is terminal"),
    "rational_share": say("Share of rational holders"),
    "transaction_cost": say("Transaction cost of a surrender"),
    "dynamic_lapse": say("Answer of lapses to the spread"),
}
_WORDS = {
    True: say("yes"),
    False: say("no"),
    "antithetic": say("antithetic pairs"),
    "fitted": say("as fitted, if at all"),
    "given": say("study"),
    "default": say("default"),
    "calibrated": say("calibration"),
    "plain": say("independent paths"),
    "sobol": say("scrambled Sobol paths"),
}


def method(results: Results, audit: Audit) -> Iterator[Block]:
    if results.scenarios:
        yield Heading(say("Parameters"))
        yield parameter_table(
            say("Market model"),
            parameters(results.scenarios),
            results.scenarios.market.model_dump(),
            {*results.scenarios.market.model_fields_set},
            ("mean_reversion", "rate_volatility") * bool(results.calibration),
        )
    if results.standard:
        rules = results.standard.rules
        dynamic = "fitted" if rules.dynamic_lapse is None else Number(rules.dynamic_lapse, ".1f")
        values = rules.model_dump() | {
            "declared_rate": rules.first_declared_rate(results.standard.curve),
            "dynamic_lapse": dynamic,
        }
        caption = say("Management and behaviour rules")
        yield parameter_table(caption, RULES, values, rules.model_fields_set)
    if results.projection:
        yield Heading(say("Limits of the model"))
        yield say(
            "Steps are annual. A payment between two whole years is split between them, so that it keeps "
            "its mean time. "
            "Annuities are paid yearly in advance. Expenses are the best-estimate unit costs where the study has them, "
            "and else the tariff's loadings; acquisition costs of the past count as paid. "
            "Only interest surplus from the "
            "valuation date on is shared, as a paid-up bonus on endowments and annuities."
        )
        yield say(
            "The reserve includes the unearned premium and no Zinszusatzreserve. A reserve in the input is used as it "
            "is, and must be defined in the same way."
        )
    if results.standard:
        yield say(
            "The guarantee value assumes that no option is used. "
            "Each segment has one pool of assets, at market value, with no credit risk. The standard error measures "
            "the simulation alone, not the uncertainty of the assumptions and rules."
        )
    if results.projection:
        yield say(
            "The Erläuterungsbericht needs more than this report has: the reasons for the risk classes, the prudent "
            "valuation of the assets, and the proof that each reserve covers the guaranteed surrender value."
        )
    yield Heading(say("Audit trail"))
    yield say(
        "The seed is {seed}. On one machine, the same inputs and versions give the same results.json. All settings are "
        "in manifest.json. Versions: {versions}.",
        seed=audit.seed,
        versions=", ".join(f"{name} {number}" for name, number in audit.versions.items()),
    )
    yield Table(say("Inputs"), [names.FILE, "SHA-256"], [list(row) for row in audit.hashes.items()])


def parameter_table(
    caption: Text,
    labels: dict[str, Text],
    values: Mapping[str, float | str | Text | Number],
    given: Collection[str],
    calibrated: Collection[str] = (),
) -> Table:
    def origin(key: str) -> Text:
        return _WORDS["calibrated" if key in calibrated else "given" if key in given else "default"]

    def cell(value: float | str | Text | Number) -> Cell:
        if isinstance(value, Text | Number):
            return value
        if isinstance(value, bool | str):
            return _WORDS[value]
        return Number(value) if isinstance(value, int) else Number(value, ".2%")

    headers = [say("Parameter"), say("Origin"), names.VALUE]
    return Table(caption, headers, [[label, origin(key), cell(values[key])] for key, label in labels.items()])
