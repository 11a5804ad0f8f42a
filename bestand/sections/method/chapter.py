"""The last part: parameters, the limits of the model, and what an auditor needs to repeat the run."""

from collections.abc import Iterator

from bestand.common import say
from bestand.reports.content import Block, Heading, Number, Table
from bestand.sections import names
from bestand.sections.market.stage import MarketModel
from bestand.sections.market.words import parameters
from bestand.sections.parameters import parameter_table
from bestand.sections.projection.stage import Projected
from bestand.sections.standard.stage import StandardValue
from bestand.sections.standard.words import RULES
from bestand.study import Study
from bestand.study.manifest import versions


def chapter(study: Study) -> Iterator[Block]:
    market, standard, projected = study.get(MarketModel), study.get(StandardValue), study.get(Projected)
    if market:
        yield Heading(say("Parameters"))
        yield parameter_table(
            say("Market model"),
            parameters(market.scenarios),
            market.scenarios.market.model_dump(),
            {*market.scenarios.market.model_fields_set},
            ("mean_reversion", "rate_volatility") if market.calibration else (),
        )
    if standard:
        rules = standard.value.rules
        dynamic = "fitted" if rules.dynamic_lapse is None else Number(rules.dynamic_lapse, ".1f")
        values = rules.model_dump() | {
            "declared_rate": rules.first_declared_rate(standard.value.curve),
            "dynamic_lapse": dynamic,
        }
        caption = say("Management and behaviour rules")
        yield parameter_table(caption, RULES, values, rules.model_fields_set)
    if projected:
        yield Heading(say("Limits of the model"))
        yield say(
            "Steps are annual. A payment between two whole years is split between them, so that it keeps its mean "
            "time. Annuities are paid yearly in advance. Expenses are the best-estimate unit costs where the study "
            "has them, and else the tariff's loadings; acquisition costs of the past count as paid. Only interest "
            "surplus from the valuation date on is shared, as a paid-up bonus on endowments and annuities."
        )
        yield say(
            "The reserve includes the unearned premium and no Zinszusatzreserve. A reserve in the input is used as it "
            "is, and must be defined in the same way."
        )
    if standard:
        yield say(
            "The guarantee value assumes that no option is used. "
            "Each segment has one pool of assets, at market value, with no credit risk. The standard error measures "
            "the simulation alone, not the uncertainty of the assumptions and rules."
        )
    if projected:
        yield say(
            "The Erläuterungsbericht needs more than this report has: the reasons for the risk classes, the prudent "
            "valuation of the assets, and the proof that each reserve covers the guaranteed surrender value."
        )
    yield Heading(say("Audit trail"))
    yield say(
        "The seed is {seed}. On one machine, the same inputs and versions give the same results.json. All settings are "
        "in manifest.json. Versions: {versions}.",
        seed=study.keys.seed,
        versions=", ".join(f"{name} {number}" for name, number in versions().items()),
    )
    yield Table(say("Inputs"), [names.FILE, "SHA-256"], [list(row) for row in study.hashes.items()])
