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
