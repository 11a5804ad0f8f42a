"""The report's part on the first-order tables."""

from collections.abc import Iterator

from bestand.assumptions import FirstOrder
from bestand.assumptions.first_order.settings import OWN_BOOK, Unisex
from bestand.common import Text, formatted, joined, say, say_as, term
from bestand.reports.content import Block, Cell, Charts, Comment, Heading, Number, Table
from bestand.sections import names
from bestand.sections.first_order.keys import FirstOrderSection
from bestand.sections.first_order.stage import first_orders
from bestand.sections.parameters import parameter_table
from bestand.study import Study, Summary, area, comment_on, findings_of, first_charts

_FACTOR = say_as("on a rate", "Factor")
_RISKS = {"death": say("higher rates"), "survival": say("lower rates")}
_WEIGHTS = {"count": say("by count"), "amount": say("by sum insured"), "reserve": say("by reserve")}
_LOADINGS = {
    "fluctuation": say("Fluctuation (Schwankung)"),
    "error": say("Error (Irrtum)"),
    "change": say("Change (Änderung)"),
}
_SHARES = {"lower": say("Ten points lower"), "given": say("As assumed"), "higher": say("Ten points higher")}
_PARAMETERS = {
    "level": say("Level of safety, one-sided"),
    "ages": say("Ages of the model book"),
    "year": say("Calendar year of the model book and the charts"),
    "weight": say("Weighting of the events"),
    "interest": say("Interest of the reserve"),
    "unisex_policies": say("Least number of policies behind a share of men"),
}


def chapter(study: Study) -> Iterator[Block]:
    yield say(
        "A first-order table compounds three loadings on a best estimate. That for fluctuation covers one year's "
        "chance in a book of lives. Those for error and for change are the actuary's judgement."
    )
    for name, entry in first_orders(study).items():
        section = study.named(FirstOrderSection)[name]
        yield Heading(area(study, f"first_order.{name}"))
        yield _described(entry, section)
        yield _loadings(entry)
        yield say("The reason for the loadings for error and change:")
        yield Comment(section.reason)
        yield from findings_of(study, f"first_order.{name}")
        yield Charts(entry.charts())
        if entry.margins:
            yield from _unisex(entry)
        yield _parameters(entry, section)
        yield from comment_on(study, name)


def summary(study: Study) -> Summary:
    rows: list[list[Cell]] = [
        [term(name), *(Number(size, ".1%") for size in entry.summary()["loading"]), Number(entry.factor, ".3f")]
        for name, entry in first_orders(study).items()
    ]
    headers = [say_as("of rates", "Table"), *_LOADINGS.values(), _FACTOR]
    table = Table(say("First-order tables"), headers, rows)
    return Summary(console=[table], charts=first_charts(*first_orders(study).values()))


def _described(entry: FirstOrder, section: FirstOrderSection) -> Text:
    text = say(
        "The best estimate “{of}” is loaded towards {direction}. Fluctuation is measured on {book} of {lives:,.0f} "
        "lives, which expects {events:,.1f} events a year. The table is in tables/{name}.csv.",
        of=term(section.of),
        direction=_RISKS[section.risk],
        book=say("the own book") if section.lives == OWN_BOOK else say("a model book"),
        lives=entry.lives,
        events=entry.events,
        name=entry.name,
    )
    if not section.trend_loading:
        return text
    trend = say("On top of the factors below, the rates fall by a further {more:.2%} in each year after {year}.")
    return text + " " + trend.format(more=section.trend_loading, year=entry.loadings.trend_from)


def _loadings(entry: FirstOrder) -> Table:
    own = {"error": entry.fit_error}
    rows: list[list[Cell]] = [
        [
            _LOADINGS[key],
            Number(entry.loadings.sign * row["loading"], ".1%"),
            Number(row["factor"], ".3f"),
            Number(own.get(key), ".1%"),
        ]
        for key, row in entry.summary().iterrows()
    ]
    rows.append([names.TOTAL, Number(entry.factor - 1, ".1%"), Number(entry.factor, ".3f"), Number(None)])
    headers = [say("Loading"), say("On the rates"), _FACTOR, say("The fit's own error, one-sided")]
    shown = 3 if entry.fit_error is None else 4
    return Table(say("Safety loadings"), headers[:shown], [row[:shown] for row in rows], total=True)


def _unisex(entry: FirstOrder) -> Iterator[Block]:
    unisex = entry.loadings.unisex
    if not isinstance(unisex, Unisex):
        share = say("At each age of the own book, men have their share of its sums insured.")
    elif unisex.age is None:
        share = say("At the start, men have a share of {men:.1%}.", men=unisex.men)
    else:
        share = say("At age {age}, men have a share of {men:.1%}.", age=unisex.age, men=unisex.men)
    yield say(
        "The loaded rates of men and women are mixed. {share} Elsewhere the share follows from the survivors of both "
        "tables. The margin sets the unisex table against the best estimate of a mixed book.",
        share=share,
    )
    rows: list[list[Cell]] = [[_SHARES[case], Number(margin, ".1%")] for case, margin in entry.margins.items()]
    yield Table(say("Margin of the unisex table"), [say("Share of men"), say("Margin")], rows)


def _parameters(entry: FirstOrder, section: FirstOrderSection) -> Table:
    used = entry.loadings
    values: dict[str, float | Text | None] = {
        "level": used.level,
        "ages": joined([formatted(age, "d") for age in used.ages], "–") if used.ages else None,
        "year": formatted(used.year, "d") if used.year else None,
        "weight": _WEIGHTS[used.weighted_by],
        "interest": used.interest if used.weighted_by == "reserve" else None,
        "unisex_policies": used.unisex_policies if used.unisex == OWN_BOOK else None,
    }
    shown = {key: value for key, value in values.items() if value is not None}
    return parameter_table(say("Parameters"), {key: _PARAMETERS[key] for key in shown}, shown, section.model_fields_set)
