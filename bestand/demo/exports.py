"""The synthetic insurer's files, as a German system would export them: Windows-1252, semicolons, decimal commas."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import probability
from bestand.common import show
from bestand.demo import books, health, insurer, truth
from bestand.demo.in_force import in_force
from bestand.demo.year_before import DAY_BEFORE, book_before, weighted_sample
from bestand.sections.portfolio.keys import TariffSection
from bestand.tables import RateTable
from bestand.valuation import Bases, Portfolio
from bestand.valuation.contracts.schedule import chunks

_LEAST_LIVES = 10_000  # in force, so that even a small sample has enough deaths to fit
_MOST_LIVES = 120_000  # with disability cover
_SAMPLE = 2000  # policies that stand for last year's portfolio
_PART = 1_000_000  # policies that are simulated at once, which bounds the memory
_AGES = pd.RangeIndex(122)
_PRODUCTS = {
    "endowment": "Kapital",
    "term": "Risiko",
    "deferred_annuity": "aufgeschobene Rente",
    "annuity": "laufende Rente",
    "disability": "BU",
    "care": "Pflege",
}
_SEXES = {"M": "m", "F": "w"}


def export(policies: int, tariffs: Mapping[str, TariffSection], last_year: str | None = None) -> dict[str, bytes]:
    """The annual study's inputs, and the true rates, which it does not use. `last_year` is that year's folder."""
    first, *others = map(len, np.array_split(range(policies), -(-policies // _PART)))
    size, random = max(first, _LEAST_LIVES), np.random.default_rng(insurer.SEED)
    lives = insurer.simulate_lives(size)
    disability, triangle = health.disability_spells(min(2 * size, _MOST_LIVES), random)
    care = health.care_spells(min(size, _MOST_LIVES // 4), random)
    choices, offers = books.lump_sum_choices(size // 20, random), books.increase_choices(size // 20, random)
    book = in_force(first, lives, disability, care, random)
    earlier = {}
    if last_year:
        before = weighted_sample(book_before(book, lives, disability, care), _SAMPLE)
        before = before.assign(weight=before["weight"] * policies / first) if others else before
        earlier = {
            f"{last_year}/bestand.csv": _portfolio(before, tariffs, DAY_BEFORE),
            f"{last_year}/kosten.csv": _costs(books.costs(policies, DAY_BEFORE.year)),
            f"{last_year}/zinskurve.csv": _curve(long=0.012, short=0.004),
        }
    books_written, histories = [_portfolio(book, tariffs, insurer.VALUATION_DATE)], [_history(lives)]
    for part, count in enumerate(others, 1):
        lives = insurer.simulate_lives(count, part)
        book = in_force(count, lives, disability, care, random)
        lives, book = (frame.assign(policy_id=f"{part}." + frame["policy_id"]) for frame in (lives, book))
        books_written.append(_rows(_portfolio(book, tariffs, insurer.VALUATION_DATE)))
        histories.append(_rows(_history(lives)))
    return earlier | {
        "bestand.csv": b"".join(books_written),
        "bewegungen.csv": b"".join(histories),
        "bu-bewegungen.csv": _spells("Berufsunfähigkeit", disability, {"Berufsgruppe": disability["occupation"]}),
        "bu-dreieck.csv": _file(
            "Gemeldete BU-Fälle, kumuliert",
            {"Anfalljahr": triangle.index, **triangle.reset_index(drop=True).rename(columns=str)},
        ),
        "pflege-bewegungen.csv": _spells("Pflege", care, {"Pflegegrad": care["care_level"]}),
        "kapitalwahl.csv": _choices("Kapitalwahl", choices),
        "dynamik.csv": _choices("Dynamik", offers),
        **{f"tafeln/{name}.csv": _plain(table) for name, table in truth.given_tables().items()},
        "kosten.csv": _costs(books.costs(policies)),
        "sterbetafeln.csv": _tables(),
        "zinskurve.csv": _curve(long=0.033, short=0.0195),
        **{
            f"true-rates/{name}.csv": rates.to_csv(index=False, float_format="%.8f", lineterminator="\n").encode()
            for name, rates in truth.true_rates().items()
        },
    }


def _portfolio(policies: pd.DataFrame, tariffs: Mapping[str, TariffSection], day: date) -> bytes:
    premium, reserve = _booked(policies, tariffs, day)
    columns = {
        "Vertragsnummer": policies["policy_id"],
        "Produkt": policies["product"].map(_PRODUCTS),
        "Tarif": policies["tariff"],
        **_person(policies),
        "Versicherungsdauer": _numbers(policies["term"], ".0f"),
        "Beitragszahlungsdauer": _numbers(policies["premium_term"], ".0f"),
        "Zahlweise": policies["frequency"],
        "Dynamiksatz": _numbers(policies["premium_increase"], ".0%"),
        "Vertragsstatus": policies["status"],
        "Rechnungszins": _numbers(policies["guaranteed_rate"], ".2%"),
        "Mindestzins": _numbers(policies["minimum_rate"], ".2%"),
        "Leistung": _numbers(policies["benefit"], ",.2f"),
        "Bonussumme": _numbers(policies["bonus"], ",.2f"),
        "Jahresbeitrag": _numbers(premium, ",.2f"),
        "Deckungsrückstellung": _numbers(reserve, ",.2f"),
        "garantierter Rückkaufswert": _yes_no(policies["guaranteed_surrender"]),
        "Kapitalwahl": _yes_no(policies["lump_sum_option"]),
        "Rentengarantiezeit": _numbers(policies["guarantee_period"], ".0f"),
        "Berufsgruppe": policies["occupation"],
        "Pflegegrad": policies["care_level"],
        "Leistungsbeginn": _dates(policies["claim_date"]).where(policies["claim_date"].notna()),
    }
    if "weight" in policies:
        columns["Gewicht"] = _numbers(policies["weight"], ".12f")
    return _file(f"Bestand zum {show(day, 'de')}", columns)


def _booked(policies: pd.DataFrame, tariffs: Mapping[str, TariffSection], day: date) -> np.ndarray:
    """The administration's own premiums and reserves, which it has for endowments and term policies."""
    table = RateTable("first order", {"sex": pd.Index(_SEXES), "age": _AGES}, _table_rates(first_order=True))
    priced = {name: section.tariff({"Muster25T": table}) for name, section in tariffs.items()}
    rows = np.flatnonzero(policies["product"].isin(["endowment", "term"]))
    booked = policies.iloc[rows].reset_index(drop=True).astype(dict.fromkeys(["term", "premium_term"], np.int64))
    booked = booked.assign(
        weight=1.0,
        premium_term=booked["premium_term"].mask(booked["status"] == "beitragsfrei", 0),
        frequency=booked["frequency"].map({"monatlich": 12.0}),
        guaranteed_surrender=booked["guaranteed_surrender"].eq(True),
    )
    amounts = np.full((2, len(policies)), np.nan)
    for part in chunks(Portfolio(booked, day), Bases(priced)):
        amounts[:, rows[part.rows]] = part.by_policy(part.cohort.tariff_premium), part.computed_reserve
    return amounts


def _plain(table: pd.DataFrame) -> bytes:
    return _file("Tafel", {**table, "q": _numbers(table["q"], ".8f")})


def _history(lives: pd.DataFrame) -> bytes:
    return _spells("Bewegungen", lives, {})


def _spells(title: str, spells: pd.DataFrame, traits: Mapping[str, pd.Series]) -> bytes:
    columns = {"Vertragsnummer": spells["policy_id"], **_person(spells), **traits}
    if "state" in spells:
        columns |= {"Zustand": spells["state"], "Zustandsbeginn": _dates(spells["spell_start"])}
    exits = {"Abgangsdatum": _dates(spells["exit_date"]), "Abgangsgrund": spells["cause"]}
    return _file(f"{title} 2021 bis 2025", columns | exits)


def _choices(title: str, choices: pd.DataFrame) -> bytes:
    columns = {"Termin": _dates(choices["date"]), "Alter": choices["age"], "gewählt": _yes_no(choices["taken"])}
    return _file(f"{title} 2021 bis 2025", columns)


def _costs(costs: pd.DataFrame) -> bytes:
    named = {"year": "Jahr", "group": "Kostengruppe", "item": "Kostenart", "driver": "Bezugsgröße"}
    amounts = {"Betrag": _numbers(costs["amount"], ",.2f"), "Menge": _numbers(costs["volume"], ",.2f")}
    columns = {header: costs[name] for name, header in named.items()} | amounts
    return _file("Kosten", columns | {"einmalig": _yes_no(costs["one_off"])})


def _yes_no(flags: pd.Series) -> pd.Series:
    return flags.map({True: "ja", False: "nein"})


def _person(lives: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        "Geschlecht": lives["sex"].map(_SEXES),
        "Geburtsdatum": _dates(lives["birth_date"]),
        **({"Vertriebsweg": lives["channel"]} if "channel" in lives else {}),
        "Versicherungsbeginn": _dates(lives["issue_date"]),
    }


def _table_rates(*, first_order: bool) -> np.ndarray:
    q = probability(insurer.table_force(_AGES, [[True], [False]], first_order=first_order)).round(8)
    q[:, -1] = 1
    return q


def _tables() -> bytes:
    columns = {
        f"{sex} {order}. Ordnung": _numbers(q, ".8f")
        for order in (1, 2)
        for sex, q in zip(("Männer", "Frauen"), _table_rates(first_order=order == 1), strict=True)
    }
    return _file(
        "Sterbetafeln", {"Alter": _AGES, **columns, "Trend": _numbers(np.interp(_AGES, [65, 110], [0.015, 0]), ".6f")}
    )


def _curve(*, long: float, short: float) -> bytes:
    terms = np.arange(1, 61)
    rates = long - (long - short) * -np.expm1(-terms / 4) / (terms / 4)
    return _file("Kassazinsen", {"Laufzeit": terms, "Zins": _numbers(rates, ".4%")})


def _numbers(values: Any, spec: str) -> pd.Series:
    return _each(
        pd.Series(values),
        lambda value: "" if pd.isna(value) else show(value, "de", spec).replace("\N{NO-BREAK SPACE}", " "),
    )


def _dates(dates: pd.Series) -> pd.Series:
    return _each(dates, lambda day: "31.12.9999" if day is pd.NaT else show(day, "de"))


def _each(values: pd.Series, spell: Callable[[Any], str]) -> pd.Series:
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return pd.Series(np.array([spell(value) for value in distinct], dtype=object)[codes])


def _rows(file: bytes) -> bytes:
    """Without the title, the empty line and the header."""
    return file.split(b"\r\n", 3)[3]


def _file(title: str, columns: Mapping[str, Any]) -> bytes:
    body = pd.DataFrame(columns).to_csv(sep=";", index=False, lineterminator="\r\n")
    return f"{title} (synthetische Daten)\r\n\r\n{body}".encode("cp1252")
