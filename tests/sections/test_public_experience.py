"""Each public file of experience, against a plain calculation in pandas. Some others are in test_cases.py."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import bestand
from bestand.assumptions import Model, Observation, estimate, exposure, read_cells, read_history
from bestand.assumptions.experience.experience import force
from bestand.files import Layout

pytestmark = pytest.mark.slow


@pytest.fixture
def data(shared):
    return shared / "data/experience"


@pytest.fixture
def run(shared, tmp_path):
    def run(text):
        (tmp_path / "study.toml").write_text(text.replace("DATA", (shared / "data").as_posix()), encoding="utf-8")
        return bestand.run(tmp_path)

    return run


def test_french_claims_by_time_in_claim_with_left_truncation(data):
    columns = {
        "claim_date": "OccurDate",
        "spell_start": "EntryDate",
        "exit_date": "ExitDate",
        "cause": "JobComebackType",
    }
    observation = Observation(event="recovered", period=("2005-01-02", "2008-12-31"), clock="claim")
    history = read_history(data / "freptftempdis.csv.xz", observation, Layout(columns=columns, bad_rows="skip"))
    ours = exposure(history).summary(["duration"]).set_index("duration")

    raw = pd.read_csv(data / "freptftempdis.csv.xz", parse_dates=["BirthDate", "OccurDate", "EntryDate", "ExitDate"])
    sound = raw["BirthDate"].between("1880-01-01", raw["OccurDate"]) & (raw["ExitDate"] >= raw["OccurDate"])
    assert history.source.skipped_rows == (~sound).sum() > 0
    raw = raw[sound]
    first = raw[["OccurDate", "EntryDate"]].max(axis=1).clip(lower=pd.Timestamp("2005-01-02"))
    for years in (0, 1, 2):
        opens, renews = (raw["OccurDate"] + pd.DateOffset(years=count) for count in (years, years + 1))
        days = (np.minimum(renews, raw["ExitDate"] + pd.Timedelta(days=1)) - np.maximum(opens, first)).dt.days
        events = (raw["JobComebackType"] == "recovered") & raw["ExitDate"].between(opens, renews, inclusive="left")
        expected = [events.sum(), (days.clip(lower=0) / (renews - opens).dt.days).sum()]
        assert ours.loc[years, ["events", "central_exposure"]].tolist() == pytest.approx(expected, rel=1e-9)


def test_canadian_annuitants_by_age_rather_than_date(data):
    raw = pd.read_csv(data / "canlifins.csv")
    years = raw["DeathTimeM"].where(raw["IsDeadM"] == 1, raw["AnnuityExpiredM"])

    def after(start, span):
        return start + pd.to_timedelta((span * 365.25).round(), "D")

    entry = after(pd.Timestamp("1994-01-01"), -raw["AnnuityExpiredM"])
    frame = pd.DataFrame(
        {
            "birth_date": after(entry, -raw["EntryAgeM"]),
            "issue_date": entry,
            "exit_date": after(entry, years) - pd.Timedelta(days=1) * (1 - raw["IsDeadM"].astype(int)),
            "cause": np.where(raw["IsDeadM"] == 1, "death", "end"),
        }
    )
    observation = Observation(event="death", period=(date(1988, 1, 1), date(1994, 1, 1)))
    result = estimate(exposure(read_history(frame, observation)), Model(formula="age"))
    assert result.cells["events"].sum() == raw["IsDeadM"].sum()
    assert result.cells["central_exposure"].sum() == pytest.approx(years.sum(), rel=2e-4)

    # Gompertz's law by maximum likelihood on the exact ages, with the level profiled out.
    start, dead, slopes = raw["EntryAgeM"] - 75, raw["IsDeadM"] == 1, np.linspace(0.05, 0.15, 201)
    risk = np.array([(np.exp(slope * (start + years)) - np.exp(slope * start)).sum() / slope for slope in slopes])
    best = np.argmax(slopes * (start + years)[dead].sum() - dead.sum() * np.log(risk))
    assert result.coefficients["age"] == pytest.approx(slopes[best], abs=0.002)
    assert force(result.table.rates({"age": 75})) == pytest.approx(
        dead.sum() / risk[best] * np.exp(slopes[best] / 2), rel=0.01
    )


def test_american_lapse_cells_by_count_and_by_amount(data):
    columns = {
        "exposure": "exposure_count",
        "events": "lapse_count",
        "event_amount": "lapse_amount",
        "phase": "duration",
    }
    layout = Layout(columns=columns, bad_rows="skip")
    cells = read_cells(data / "lapse_study.csv.xz", "initial", layout, by=["phase"], optional=(), amounts=True)
    raw = pd.read_csv(data / "lapse_study.csv.xz")
    sums = raw[raw["exposure_count"] > 0].groupby("duration").sum(numeric_only=True)
    assert "take no part in the fit: 902" in " ".join(entry.text.en for entry in cells.source.findings)
    for weight in ("count", "amount"):
        table = estimate(cells, Model(formula="phase", weight=weight), decrement="lapse").table
        assert table.rates({"phase": sums.index}) == pytest.approx(sums[f"lapse_{weight}"] / sums[f"exposure_{weight}"])


AUSTRIA = """
[assumptions.mortality]
cells = "DATA/experience/VU_Gesamtbestand_Austria_Detail_2012-16.csv"
exposure = "initial"
columns = { crude_rate = "raw" }
where = { probability = "qx", tariff = "KLV", premium = "lfd" }
formula = "sex + bs(age, df=8)"
bad_rows = "skip"
"""


def test_austrian_rates_without_their_subtotals(data, run):
    with pytest.raises(bestand.InputError, match=r"\(all\).*where"):
        run(AUSTRIA.replace(', premium = "lfd"', "").replace("sex + ", ""))
    done = run(AUSTRIA + 'where_not = { sex = "(all)" }')
    raw = pd.read_csv(data / "VU_Gesamtbestand_Austria_Detail_2012-16.csv")
    raw = raw.query("probability == 'qx' and tariff == 'KLV' and premium == 'lfd' and sex != '(all)'")
    assert done.figures["assumptions"]["mortality"]["events"] == pytest.approx((raw["raw"] * raw["Exposure"]).sum())
    ours = pd.read_csv(done.folder / "tables/mortality.csv").query("sex == 'M' and 45 <= age <= 65")
    assert ours["q"].tolist() == pytest.approx(raw.query("sex == 'm' and 45 <= age <= 65")["smooth"].tolist(), rel=0.15)


def test_a_triangle_a_population_trend_and_the_dav_files_in_one_study(data, run, tmp_path):
    triangle = pd.read_csv(data / "fretri1dis1418.csv", index_col=0)
    reported = triangle.ffill(axis=1).iloc[:, -1].groupby(triangle.index // 100).sum()
    pd.DataFrame({"year": reported.index, "exposure": 1e6, "events": reported}).to_csv(
        tmp_path / "cells.csv", index=False
    )
    done = run(
        """
        [trends.germany]
        deaths = "DATA/experience/12613-0004.csv"
        population = "DATA/experience/12411-0006.csv"
        years = [2012, 2019]
        [trends.dav]
        file = "DATA/tables/Germany_Annuities_DAV2004R_Trends.csv"
        male = "J"
        female = "K"
        [tables.population]
        file = "DATA/tables/Sterbetafel2022-2024.csv"
        trend = "germany"
        base_year = 2023
        [tables.dav2004r]
        file = "DATA/tables/Germany_Annuities_DAV2004R.csv"
        male = ["Aggregattafel", "1. Ordnung", "Männer"]
        female = ["Aggregattafel", "1. Ordnung", "Frauen"]
        trend = "dav"
        base_year = 1999
        [assumptions]
        population = { table = "population", decrement = "mortality" }
        annuitants = { table = "dav2004r", decrement = "mortality", products = "annuity" }
        [assumptions.disability]
        cells = "cells.csv"
        exposure = "central"
        triangle = "DATA/experience/fretri1dis1418.csv"
        """
    )
    figures = done.figures["assumptions"]["disability"]
    assert (figures["late_events"], figures["added_events"]) == pytest.approx((563.816, 563.816), abs=5e-4)
    assert np.exp(figures["coefficients"]["Intercept"]) == pytest.approx((reported.sum() + 563.816) / 5e6)

    def rate(name, year):
        return (
            pd.read_csv(done.folder / f"tables/{name}.csv")
            .query(f"sex == 'M' and age == 65 and year == {year}")["q"]
            .item()
        )

    base, trend = (
        pd.read_csv(data.parent / f"tables/Germany_Annuities_DAV2004R{end}.csv", skiprows=3) for end in ("", "_Trends")
    )
    assert rate("annuitants", 2030) == pytest.approx(base.iloc[65, 11] * np.exp(-31 * trend.iloc[65, 9]))
    assert rate("population", 2023) == 0.01543007
