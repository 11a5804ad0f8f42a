"""The stage that exchanges one table at a time, and measures what that does to benefits less premiums."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

from bestand.assumptions import Estimate
from bestand.assumptions.adoption import Adoption
from bestand.common import Finding, InputError, Text, capital, finding, formula_words, joined, say, term
from bestand.common.errors import reason_of
from bestand.sections.assumptions.stage import best_estimates
from bestand.sections.change.earlier_bases import EarlierBases, Entries, Pair, filled_from
from bestand.sections.effects.inputs import Compared
from bestand.sections.effects.revaluation import Revaluation
from bestand.sections.market.inputs import MarketInputs, curve_of
from bestand.sections.standard.keys import rules_of
from bestand.study import Given
from bestand.tables import RateTable
from bestand.valuation import Bases, Decrement, Portfolio
from bestand.valuation.projection.net_benefits import net_benefits

Effect = Mapping[str, float]
"""In euros, by product. A product that is not concerned is left out."""


@dataclass(eq=False)
class Effects:
    """By the assumption's name. `together` is the effect of all `tables` against last year's, and None if unknown."""

    on_curve: bool
    tables: dict[str, Effect] = field(default_factory=dict)
    together: Effect | None = None
    overrides: dict[str, Sequence[Effect]] = field(default_factory=dict)
    alternatives: dict[str, dict[str, Effect]] = field(default_factory=dict)

    @property
    def joint(self) -> Effect | None:
        """What the tables, taken one at a time, leave of the effect of all."""
        if self.together is None:
            return None
        return {
            product: amount - sum(effect.get(product, 0.0) for effect in self.tables.values())
            for product, amount in self.together.items()
        }


def measure_effects(given: Given) -> Effects:
    portfolio, bases, compared = given[Portfolio], given[Bases], given[Compared]
    effects, findings = Effects(on_curve=given.get(MarketInputs) is not None), list(compared.findings)
    value = partial(
        net_benefits, curve=curve_of(given), rules=rules_of(given), at_guaranteed_rates=not effects.on_curve
    )
    book, estimates = Revaluation(portfolio, bases, value), best_estimates(given)
    tables = _earlier_tables(compared, bases, portfolio, findings)
    used, names = dict[Pair, Decrement | None](), list(dict.fromkeys([*estimates, *tables]))
    for name in names:
        if name in tables:
            subject = say("Last year's {name}", name=term(name))
            with _or_left_out(subject, findings):
                entries = _usable(book, tables[name], subject, findings)
                effects.tables[name] = _less({}, book.gain(entries))
                used |= entries
        if name in estimates:
            _judgement(book, estimates[name], effects, findings)
        given.advance(1 / (len(names) + 2))
    if used:
        with _or_left_out(say("The whole of last year's tables"), findings):
            effects.together = _less({}, book.gain(used))
    given.note("effects", *findings)
    return effects


def _earlier_tables(
    compared: Compared, bases: Bases, portfolio: Portfolio, findings: list[Finding]
) -> dict[str, Entries]:
    """Where a product had no table, its rate was 0 only if last year valued that product."""
    if compared.last_year is None:
        return {}
    tables: dict[str, Entries] = {}
    if not (changed := EarlierBases(compared.last_year, None, bases, portfolio).by_table()):
        findings.append(finding("note", "The best estimates are last year's."))
    for name, entries in changed.items():
        if known := {pair: entry for pair, entry in entries.items() if entry or pair[1] in compared.products}:
            tables[name] = known
        if new := sorted({pair[1] for pair in entries if pair not in known}):
            message = say("{name} has no table of last year to be set against, for: {products}.")
            findings.append(finding("note", message, name=capital(term(name)), products=joined([*map(term, new)])))
        if zero := sorted({pair[1] for pair, entry in known.items() if not entry}):
            message = say("{name} is set against 0, which last year assumed for: {products}.")
            findings.append(finding("note", message, name=capital(term(name)), products=joined([*map(term, zero)])))
    return tables


def _judgement(book: Revaluation, entry: Estimate | Adoption, effects: Effects, findings: list[Finding]) -> None:
    """Each override comes on top of those before it. A formula is set against the fit, both without overrides."""
    name, alternatives = entry.name, entry.alternatives if isinstance(entry, Estimate) else {}
    users = {pair: used for pair, used in book.current.items() if used and used.table.name == name}
    if not users and (entry.overrides or alternatives):
        findings.append(finding("note", "No policy uses {name}, so it has no effect in euros.", name=term(name)))
        return

    def with_table(table: RateTable) -> Entries:
        return {pair: replace(used, table=table) for pair, used in users.items()}

    levels: list[Effect] = [*(book.gain(with_table(step.before)) for step in entry.overrides), {}]
    if entry.overrides:
        effects.overrides[name] = [_less(after, before) for before, after in pairwise(levels)]
    for formula, table in alternatives.items():
        subject = say("The formula “{formula}” for {name}", formula=formula_words(formula), name=term(name))
        with _or_left_out(subject, findings):
            fitted = entry.overrides[0].before if entry.overrides else entry.table
            gain = book.gain(_usable(book, with_table(table), subject, findings, fitted))
            effects.alternatives.setdefault(name, {})[formula] = _less(gain, levels[0])


def _usable(
    book: Revaluation, entries: Entries, subject: Text, findings: list[Finding], filler: RateTable | None = None
) -> Entries:
    """Where a table has no rate for some policy, `filler` or else the table in use fills its gaps."""
    try:
        book.gain(entries)
    except InputError as error:
        whole, filled = dict(entries), dict[tuple[int, int], RateTable]()
        for pair, entry in entries.items():
            if entry and (used := book.current[pair]):
                key = id(entry.table), id(used.table)  # a table that serves several decrements stays one table
                filled[key] = filled.get(key) or filled_from(entry.table, filler or used.table)
                whole[pair] = replace(entry, table=filled[key])
        try:
            book.gain(whole)
        except InputError:
            raise error from None
        message = say("{subject} has no rates for some policies. The table in use fills these gaps.")
        findings.append(finding("note", message, subject=subject))
        return whole
    return entries


@contextmanager
def _or_left_out(subject: Text, findings: list[Finding]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = say("{subject} cannot be applied to the policies, and is left out of the effect in euros. {reason}")
        findings.append(finding("warning", message, subject=subject, reason=capital(reason_of(error))))


def _less(one: Effect, other: Effect) -> Effect:
    return {product: one.get(product, 0.0) - other.get(product, 0.0) for product in sorted({*one, *other})}
