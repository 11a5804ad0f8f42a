import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from bestand.assumptions.expenses.ledger import read_ledger
from bestand.assumptions.expenses.unit_costs import ExpenseModel, estimate_expenses
from bestand.common.errors import InputError
from bestand.files import Layout
from bestand.reports.content import Table, cell_text
from bestand.sections.expenses.chapter import expense_blocks
from tests.support import ROOT

SYNTHETIC = """Kostenrechnung (synthetisch)

Jahr;Kostengruppe;Kostenart;Bezugsgröße;Betrag;Menge;einmalig
2023;Verwaltung;Personal;Stück;2.000.000,00;100.000;nein
2025;Verwaltung;Personal;Stück;1.700.000,00;80.000;nein
2025;verwaltung;Erstattung;Vertrag;-35.360,00;;
2025;Verwaltung;Migration;Stück;500.000,00;80.000;ja
2025;Inkasso;Bank;Beitrag;900.000,00;60.000.000;nein
2025;Regulierung;Personal;Leistungsfall;300.000,00;2.000;nein
2025;Umzug;Spedition;Stück;35.360,00;;ja
Summe;;;;5.400.000,00;;
"""


@pytest.fixture
def ledger(write):
    return read_ledger(write("kosten.csv", SYNTHETIC.encode("cp1252")))


def items(*rows, more=()):
    return pd.DataFrame(rows, columns=["group", "driver", "amount", "volume", *more])


def estimate(frame, **model):
    return estimate_expenses(read_ledger(frame), ExpenseModel(**model))


def said(expenses, level):
    return " ".join(entry.text.en for entry in expenses.findings if entry.level == level)


def test_unit_costs_by_hand(ledger):
    expenses = estimate_expenses(ledger, ExpenseModel(inflation={"regulierung": "3 %"}, market={"Verwaltung": 16}))
    rates = expenses.rates.set_index("group")
    assert list(expenses.rates)[:5] == ["group", "driver", "year", "unit_cost", "inflation"]
    assert rates["unit_cost"].tolist() == pytest.approx([20 * 1.02**2, 0.015, 150, 0])
    assert rates["inflation"].tolist() == pytest.approx([0.02, 0, 0.03, 0])
    assert rates["market_deviation"]["Verwaltung"] == pytest.approx(20.808 / 16 - 1)
    assert expenses.summary().sum().tolist() == [2_864_640, 535_360, 3_400_000]
    costs = expenses.unit_costs(2027, "any")
    assert costs[costs != 0].to_dict() == pytest.approx({"policy": 20 * 1.02**4, "premium": 0.015, "case": 159.135})
    assert "continued for: Verwaltung." in said(expenses, "note")
    for warning in ("taken as 0, for: Inkasso.", "needs a reason, for: Verwaltung.", "not reconciled"):
        assert warning in said(expenses, "warning")
    assert "recur" not in said(expenses, "warning")


@pytest.mark.parametrize(
    ("total", "tolerance", "level"),
    [(3_400_000, 0, "passed"), (3_403_000, 0.001, "passed"), (3_404_000, 0.001, "failed"), (2_864_640, 0.01, "failed")],
)
def test_reconciliation(ledger, total, tolerance, level):
    expenses = estimate_expenses(ledger, ExpenseModel(ledger_total=total, tolerance=tolerance))
    figures = json.loads(json.dumps(expenses.figures(), allow_nan=False))
    assert expenses.findings[0].level == level
    assert (figures["reconciled"], figures["difference"]) == (level == "passed", 3_400_000 - total)


def test_a_product_bears_its_own_and_the_shared_costs():
    rows = [
        ("admin", "policy", 300, 10, "Kapital"),
        ("admin", "policy", 200, 20, "Risiko"),
        ("IT", "policy", 60, 30, ""),
    ]
    expenses = estimate(items(*rows, more=["product"]))
    assert [expenses.unit_costs(2030, name)["policy"] for name in ("endowment", "term")] == [32, 12]
    with pytest.raises(InputError, match="has none for 'trem'"):
        expenses.unit_costs(2030, "trem")
    with pytest.raises(InputError, match="needs one"):
        expenses.unit_costs(2030)


def test_a_change_of_mix_is_no_inflation():
    volumes = {(2024, "a"): 90, (2024, "b"): 10, (2025, "a"): 10, (2025, "b"): 90}
    rows = [
        ("admin", "policy", {"a": 10, "b": 50}[product] * 1.03 ** (year - 2024) * volume, volume, year, product)
        for (year, product), volume in volumes.items()
    ]
    assert estimate(items(*rows, more=["year", "product"])).rates["inflation"].tolist() == pytest.approx([0.03] * 2)


def test_inflation_needs_the_year_of_the_costs():
    frame = items(("admin", "policy", 100, 10))
    with pytest.raises(InputError, match="without their year"):
        estimate(frame, inflation=0.02).unit_costs(2026)
    expenses = estimate_expenses(read_ledger(frame, Layout(defaults={"year": 2025})), ExpenseModel(inflation="2 %"))
    assert expenses.unit_costs(2026)["policy"] == pytest.approx(10.2)
    assert estimate(frame, inflation=0).rates["inflation_basis"].tolist() == ["given"]


@pytest.mark.slow
@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.integers(-500, 5000), st.booleans()), min_size=1, max_size=12),
    st.integers(1, 10**6),
)
def test_no_cost_is_lost(costs, volume):
    expenses = estimate(items(*((g, "policy", amount, volume, once) for g, amount, once in costs), more=["one_off"]))
    figures = json.loads(json.dumps(expenses.figures(), allow_nan=False))
    assert figures["one_off"] == sum(amount for _, amount, once in costs if once)
    total = expenses.unit_costs(2025)["policy"] * volume + figures["one_off"]
    assert total == pytest.approx(sum(amount for _, amount, _ in costs), abs=1e-8)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([("IT", "policy", 9, 5, year, True, "") for year in (2024, 2025)], "recur year after year in: IT"),
        ([(f"p{year}", "policy", 9, 5, year, True, "") for year in (2023, 2024, 2025)], "recur year after year"),
        ([("IT", "policy", 9, 5, 2024, False, ""), ("IT", "policy", 18, 5, 2025, False, "")], "unlikely to last"),
        ([("IT", "policy", -9, 5, 2024, False, ""), ("IT", "policy", 18, 5, 2025, False, "")], "taken as 0"),
        ([("old", "policy", 9, 5, 2024, False, ""), ("new", "policy", 9, 5, 2025, False, "")], "no unit cost: old"),
        ([("IT", "policy", -9, 5, 2025, False, "")], "unit cost is negative"),
        ([("IT", "premium", 9000, 500, 2025, False, "")], "Are both in euros"),
        ([("IT", "policy", 9, 5, 2025, False, product) for product in "ab"], "the same volume"),
    ],
)
def test_doubts(rows, warning):
    assert warning in said(estimate(items(*rows, more=["year", "one_off", "product"])), "warning")


@pytest.mark.parametrize(
    ("rows", "model", "message"),
    [
        ([("IT", "policy", 9, 0)], {}, "row 1, column 'volume', value '0': the group has running costs but no volume"),
        ([("IT", "policy", 9, None)], {}, "no volume"),
        ([("IT", "policy", 9, 5), ("IT", "policy", 9, 6)], {}, "different volumes"),
        ([("IT", "weather", 9, 5)], {}, "the code is unknown"),
        ([("IT", "policy", None, 5)], {}, "the value is missing"),
        ([(None, "policy", 9, 5)], {}, "the value is missing"),
        ([("IT", "policy", 9, 5), ("Summe IT", "policy", 9, 5)], {}, "count its costs twice"),
        ([("admin", "policy", 9, 5)], {"inflation": {"amdin": 0.02}}, "inflation.amdin .* Did you mean 'admin'"),
        ([("admin", "policy", 9, 5)], {"market": {"admins": 2}}, "market.admins .* Did you mean 'admin'"),
        ([("IT", "policy", 9, 5)], {"market": {"IT": 2, "it": 3}}, "twice"),
        ([("IT", "policy", 9, 5), ("IT", "sum", 9, 500)], {"market": {"IT": 2}}, "Split the group"),
    ],
)
def test_bad_input_is_refused(rows, model, message):
    with pytest.raises(InputError, match=message):
        estimate(items(*rows), **model)


@pytest.mark.parametrize(("value", "place"), [(2, ("inflation",)), ({"IT": "viel"}, ("inflation", "IT"))])
def test_a_bad_rate_of_inflation_is_one_error(value, place):
    with pytest.raises(ValidationError) as caught:
        ExpenseModel(inflation=value)
    assert [error["loc"] for error in caught.value.errors()] == [place]


def test_the_german_report(ledger):
    expenses = estimate_expenses(ledger, ExpenseModel(market={"Inkasso": "2 %"}))
    tables = [block for block in expense_blocks(expenses) if isinstance(block, Table)]
    rows = ["|".join(cell_text(cell, "de") for cell in row).replace("\xa0", " ") for t in tables for row in t.rows]
    assert "Verwaltung|20,81 €|je Vertrag|80.000|2,00 %|2,00 %|Beobachtung" in rows
    assert "Inkasso|1,50 %|des Beitrags|2,00 %|-25,0 %" in rows
    assert rows[-1] == "Gesamt|2.864.640|535.360|3.400.000"
    assert len(expenses.plot("de").axes) == 2


def test_the_manual_names_every_key(ledger):
    page, figures = (ROOT / "docs/expenses.md").read_text(encoding="utf-8"), estimate_expenses(ledger).figures()
    assert [key for key in [*ExpenseModel.model_fields, *figures, *figures["rates"][0]] if f"`{key}`" not in page] == []
