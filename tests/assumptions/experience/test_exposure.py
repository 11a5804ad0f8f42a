from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given
from hypothesis import strategies as st

from bestand import InputError
from bestand.assumptions import Observation, exposure, read_history
from bestand.files import Layout

PERIOD = (date(2019, 3, 10), date(2021, 8, 20))
ALWAYS_IN_FORCE = (date(2000, 1, 1), None, "")
LONG_DEAD = (date(2000, 1, 1), date(2001, 1, 1), "death")


def cells(rows, **keys):
    frame = pd.DataFrame(rows, columns=["issue_date", "exit_date", "cause"])
    return exposure(read_history(frame, Observation(**{"event": "death", "period": PERIOD} | keys), by=())).cells


def day_by_day(rows, excluded):
    """The twin: walks through every day of cover."""
    sums = Counter()
    for issue, exit_date, cause in rows:
        last = exit_date - timedelta(excluded) if exit_date else date.max
        day = max(issue, PERIOD[0])
        while day <= min(last, PERIOD[1]):
            duration = relativedelta(day, issue).years
            opens, closes = issue + relativedelta(years=duration), issue + relativedelta(years=duration + 1)
            dies = cause == "death" and day == last
            sums[duration, day.year, "events"] += dies
            sums[duration, day.year, "central_exposure"] += 1 / (closes - opens).days
            sums[duration, day.year, "initial_exposure"] += ((closes - day).days if dies else 1) / (closes - opens).days
            day += timedelta(1)
    return dict(sums)


@st.composite
def spells(draw):
    awkward = [date(2016, 2, 29), date(2020, 2, 29), date(2019, 12, 31), date(2020, 1, 1), *PERIOD]
    issue = draw(st.dates(date(2015, 1, 1), date(2022, 1, 1)) | st.sampled_from(awkward))
    exit_date = issue + relativedelta(years=draw(st.integers(0, 5)), days=draw(st.sampled_from([0, 1, 100, 364])))
    return draw(st.sampled_from([(issue, None, ""), (issue, exit_date, "death"), (issue, exit_date, "lapse")]))


@pytest.mark.slow
@given(st.lists(spells(), max_size=4), st.booleans())
def test_exposure_agrees_with_counting_days(rows, excluded):
    rows = [*rows, ALWAYS_IN_FORCE, LONG_DEAD]
    found = cells(rows, exit_day="excluded" if excluded else "included").set_index(["duration", "year"]).stack()
    assert found.to_dict() == pytest.approx(day_by_day(rows, excluded), abs=1e-12)


@pytest.mark.parametrize(("exit_day", "duration", "central"), [("included", 1, 1 / 365), ("excluded", 0, 1)])
def test_an_exit_on_an_anniversary(exit_day, duration, central):
    year = cells([(date(2020, 1, 1), date(2021, 1, 1), "death")], exit_day=exit_day).iloc[-1]
    assert year[["duration", "events", "central_exposure", "initial_exposure"]].tolist() == pytest.approx(
        [duration, 1, central, 1]
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((date(2020, 1, 1), date(2019, 1, 1), "lapse"), "before the issue"),
        ((date(2020, 1, 1), None, "death"), "no date"),
    ],
)
def test_bad_spells(row, message):
    with pytest.raises(InputError, match=f"row 2.*{message}"):
        cells([LONG_DEAD, row])


def test_a_misspelt_event_is_refused():
    with pytest.raises(InputError, match="Did you mean 'death'"):
        cells([LONG_DEAD], event="deaht")


def test_overlapping_spells_are_refused_unless_kept():
    frame = pd.DataFrame([ALWAYS_IN_FORCE, LONG_DEAD], columns=["issue_date", "exit_date", "cause"]).assign(
        policy_id="A"
    )
    with pytest.raises(InputError, match="overlaps"):
        read_history(frame, Observation(event="death", period=PERIOD), by=())
    assert len(read_history(frame, Observation(event="death", period=PERIOD, overlaps="keep"), by=()).spells) == 2


def test_the_census_agrees_with_actxps_in_every_group(shared):
    folder = shared / "data/experience"
    observation = Observation(event="Surrender", period=(date(1990, 1, 1), date(2019, 12, 31)))
    layout = Layout(columns={"exit_date": "term_date", "cause": "status"})
    ours = exposure(read_history(folder / "census_dat.csv", observation, layout, by=["inc_guar"], optional=())).summary(
        ["duration", "inc_guar"]
    )
    theirs = pd.read_csv(folder / "actxps_expected.csv").query("pol_yr != 'all'")
    assert ours["events"].tolist() == theirs["events"].tolist()
    np.testing.assert_allclose(ours["initial_exposure"], theirs["exposure"], atol=0.05)


def test_a_period_beyond_the_records_and_exits_without_a_cause_are_warnings():
    rows = [(date(2000, 1, 1), date(2019, 3, 10) + timedelta(10 * day), "death") for day in range(30)]
    frame = pd.DataFrame(
        [*rows, *[ALWAYS_IN_FORCE] * 100, (date(2000, 1, 1), date(2019, 5, 1), "")],
        columns=["issue_date", "exit_date", "cause"],
    )
    result = exposure(read_history(frame, Observation(event="death", period=PERIOD)))
    assert [entry.text.en[:29] for entry in result.findings] == ["From 2019-12-26 to 2021-08-20"]
    assert [entry.text.en.partition(": ")[2] for entry in result.source.findings] == [
        "causes of exit: death (30).",
        "exits in the period that have no cause, and count as no event: 1.",
    ]


def observe(frame, by=(), amounts=False, **keys):
    observation = Observation(**{"event": "death", "period": PERIOD} | keys)
    return exposure(read_history(pd.DataFrame(frame), observation, by=by, optional=(), amounts=amounts))


def test_an_issue_on_29_february_loses_nothing_and_returns_to_the_29th():
    period = (date(2016, 2, 29), date(2024, 2, 28))
    years = cells([(date(2016, 2, 29), None, ""), LONG_DEAD], period=period).groupby("duration").sum()
    assert years["central_exposure"].tolist() == pytest.approx([1] * 8)
    for day, duration in [(date(2019, 2, 28), 3), (date(2020, 2, 28), 3), (date(2020, 2, 29), 4)]:
        assert (
            cells([(date(2016, 2, 29), day, "death")], period=period).query("events > 0")["duration"].item() == duration
        )


def test_only_the_initial_exposure_of_an_event_reaches_past_the_period():
    issue, year = date(2021, 1, 1), 365
    for exit_date, cause, events, initial in [
        (date(2021, 8, 21), "death", 0, 232 / year),
        (date(2021, 8, 20), "lapse", 0, 232 / year),
        (date(2021, 8, 20), "death", 1, 1),
    ]:
        found = cells([(issue, exit_date, cause), LONG_DEAD]).sum()
        assert found[["events", "central_exposure", "initial_exposure"]].tolist() == pytest.approx(
            [events, 232 / year, initial]
        )


SPELLS = {
    "policy_id": "A",
    "birth_date": date(1980, 1, 1),
    "issue_date": date(2010, 1, 1),
    "term": 30,
    "state": ["active", "disabled", "active"],
    "spell_start": [None, date(2019, 10, 1), date(2021, 4, 1)],
    "exit_date": [date(2019, 10, 1), date(2021, 4, 1), None],
    "cause": ["disability", "reactivation", ""],
}


def test_spells_in_a_state_keep_the_policys_clock():
    found = observe(SPELLS, ["age", "remaining_term"], state="active", event="disability", exit_day="excluded").cells
    assert found[["age", "duration", "remaining_term", "events"]].to_numpy().tolist() == [
        [41, 11, 19, 0],
        [39, 9, 21, 1],
    ]
    assert found["central_exposure"].tolist() == pytest.approx([142 / 365, 205 / 365])


def test_on_the_claims_clock_duration_is_the_time_in_claim():
    keys = {"state": "disabled", "event": "reactivation", "exit_day": "excluded", "clock": "claim"}
    found = observe(SPELLS, ["age", "policy_duration"], **keys).summary(["duration", "age", "policy_duration"])
    expected = [[0, 40, 9, 0, 1, 1], [1, 41, 10, 1, 182 / 365, 1]]
    np.testing.assert_allclose(found, expected)
    by_entry_age = {key: value for key, value in SPELLS.items() if key != "birth_date"} | {"entry_age": 30}
    assert observe(by_entry_age, ["age"], **keys).summary(["age"])["age"].tolist() == [40, 41]


def test_spells_that_meet_on_one_day_point_to_exit_day():
    with pytest.raises(InputError, match=r'overlaps.*exit_day = "excluded"'):
        observe(SPELLS, state="active", event="disability")
    with pytest.raises(InputError, match=r"no row has the state 'activ'\. Did you mean 'active'"):
        observe(SPELLS, state="activ", event="disability", exit_day="excluded")


def test_amounts_weigh_the_exposure_once_and_twice():
    frame = {"issue_date": date(2020, 1, 1), "exit_date": [date(2020, 7, 1), None], "cause": ["death", ""]}
    found = observe(frame | {"amount": [10, 3]}, amounts=True, period=(date(2020, 1, 1), date(2020, 12, 31))).summary()
    names = ["event_amount", "central_amount", "initial_amount", "central_square", "initial_square"]
    assert found[names].iloc[0].tolist() == pytest.approx([10, 5 + 3, 13, 50 + 9, 109])


def test_each_kind_of_outcome_has_the_whole_exposure_and_the_total_counts_it_once():
    frame = {
        "issue_date": date(2020, 1, 1),
        "exit_date": [date(2020, 7, 1)] * 3 + [None],
        "cause": ["death"] * 3 + [""],
        "kind": ["accident", "illness", "illness", ""],
    }
    keys = {"period": (date(2020, 1, 1), date(2020, 12, 31))}
    split = observe(frame, outcome="kind", **keys)
    np.testing.assert_allclose(split.summary(["kind"]).set_index("kind"), [[1, 2.5, 3], [2, 2.5, 3.5]])
    np.testing.assert_allclose(split.summary(), observe(frame, **keys).summary())


def test_a_lag_ends_the_observation_early():
    frame = {"issue_date": date(2019, 1, 1), "exit_date": [date(2020, 10, 1), None], "cause": ["death", ""]}
    result = observe(frame, lag_months=3, period=(date(2020, 1, 1), date(2020, 12, 31)))
    assert result.period[1] == date(2020, 9, 30)
    assert result.summary().iloc[0].tolist() == pytest.approx([0, 2 * 274 / 366, 2 * 274 / 366])


@pytest.mark.parametrize("case", [1, 2, 3, 4, 5, 6, 7, 10, 11, 12, 13, 14, 16, 17])
def test_the_yearly_cases_of_experience_analysis(shared, case):
    """Where that package drops the part year at the start, our period begins after it."""
    rows = pd.read_csv(shared / "data/experience/experienceanalysis_expected.csv").query("case == @case")
    given, rows = rows.iloc[0], rows.dropna(subset="from")
    issue, by_calendar = date.fromisoformat(given["issue"]), given["basis"] == "calendar_year"
    start = given["study_start"] if pd.notna(given["study_start"]) else "1990-01-01"
    if not given["keep_left_partial"]:
        start = rows["from"].iloc[0]
    frame = {
        "issue_date": [issue, date(1980, 1, 1), date(1980, 1, 1)],
        "exit_date": [date.fromisoformat(given["exit"]), None, date(1980, 1, 2)],
        "cause": ["death" if given["exit_is_studied_event"] else "lapse", "", "death"],
        "who": ["case", "other", "other"],
    }
    clock = "calendar" if by_calendar else "policy"
    found = observe(frame, ["who"], period=(start, given["study_end"]), clock=clock).cells.query("who == 'case'")
    opens = [
        date(year, 1, 1) if by_calendar else issue + relativedelta(years=duration)
        for duration, year in zip(found["duration"], found["year"], strict=True)
    ]
    days = found["initial_exposure"] * [(day + relativedelta(years=1) - day).days for day in opens]
    keys = {"policy_year": ["duration"], "calendar_year": ["year"]}.get(given["basis"], ["year", "duration"])
    expected = rows["days_inclusive"].tolist()
    if case == 17:  # there an event is exposed to 31 December, and here to the end of its policy year, a day later
        expected[-1] += 1
    assert days.groupby([found[key] for key in keys]).sum().tolist() == pytest.approx(expected)


def test_deaths_in_the_census_agree_with_actxps(shared):
    folder = shared / "data/experience"
    observation = Observation(event="Death", period=(date(1990, 1, 1), date(2019, 12, 31)))
    layout = Layout(columns={"exit_date": "term_date", "cause": "status"})
    ours = exposure(read_history(folder / "census_dat.csv", observation, layout, optional=())).summary().iloc[0]
    theirs = pd.read_csv(folder / "actxps_expected.csv").query("target_status == 'Death'").iloc[0]
    assert (ours["events"], ours["initial_exposure"]) == (theirs["events"], pytest.approx(theirs["exposure"], abs=0.05))
