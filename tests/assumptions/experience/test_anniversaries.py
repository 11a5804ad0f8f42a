from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given
from hypothesis import strategies as st

from bestand import InputError
from bestand.assumptions import Model, Observation, estimate, exposure, read_history
from bestand.assumptions.experience.exposure import in_force_after
from tests.assumptions.experience.test_exposure import ALWAYS_IN_FORCE, LONG_DEAD, PERIOD, cells, spells
from tests.assumptions.support import texts, warnings

FIVE_YEARS = (date(2021, 1, 1), date(2025, 12, 31))


def book(count=60_000, q=lambda year: 0.2, days_early=0, months=range(72)):
    """Synthetic: sold on the first of the months since 2020. On each anniversary, a share q of its year lapses."""
    random = np.random.default_rng(0)
    issue = np.datetime64("2020-01") + random.choice(months, count)
    exit_date = np.full(count, np.datetime64("NaT"), "datetime64[D]")
    for years in range(7, 0, -1):
        day = (issue + 12 * years).astype("datetime64[D]")
        exit_date = np.where(random.random(count) < q(pd.DatetimeIndex(day - 1).year), day - days_early, exit_date)
    cause = np.where(np.isnat(exit_date), "", "lapse")
    columns = {"issue_date": issue.astype("datetime64[D]"), "exit_date": exit_date, "cause": cause}
    return pd.DataFrame(columns | {"amount": random.choice([1, 3], count)})


def history(frame, **keys):
    observation = Observation(**{"event": "lapse", "period": FIVE_YEARS, "exit_day": "excluded"} | keys)
    return read_history(frame, observation, optional=(), amounts=True)


def assert_rates(sums, q):
    """Within four standard errors, by count and by amount."""
    variance = q * (1 - q)
    assert (abs(sums.events - q * sums.initial_exposure) <= 4 * np.sqrt(variance * sums.initial_exposure)).all()
    assert (abs(sums.event_amount - q * sums.initial_amount) <= 4 * np.sqrt(variance * sums.initial_square)).all()


def year_by_year(rows, excluded):
    """The twin: walks through every policy year."""
    sums = Counter()
    for issue, exit_date, cause in rows:
        last = exit_date - timedelta(excluded) if exit_date else date.max
        for duration in range(25):
            opens, following = issue + relativedelta(years=duration), issue + relativedelta(years=duration + 1)
            closes = following - timedelta(1)
            if PERIOD[0] <= opens <= last and closes <= PERIOD[1]:
                dies = cause == "death" and last <= closes
                central = ((min(last, closes) - opens).days + 1) / (following - opens).days
                sums[duration, closes.year, "events"] += dies
                sums[duration, closes.year, "central_exposure"] += central
                sums[duration, closes.year, "initial_exposure"] += 1 if dies else central
    return dict(sums)


@pytest.mark.slow
@given(st.lists(spells(), max_size=4), st.booleans(), st.sampled_from(["policy", "calendar"]))
def test_whole_years_agree_with_a_walk_through_them(rows, excluded, clock):
    rows = [*rows, ALWAYS_IN_FORCE, LONG_DEAD]
    found = cells(rows, exit_day="excluded" if excluded else "included", clock=clock, part_years=False)
    assert found.set_index(["duration", "year"]).stack().to_dict() == pytest.approx(year_by_year(rows, excluded))


@pytest.mark.parametrize(
    ("days_early", "keys"),
    [(0, {}), (1, {"exit_day": "included"}), (0, {"lag_months": 5}), (0, {"clock": "calendar"})],
)
def test_lapses_on_anniversaries_give_their_rate_in_every_year(days_early, keys):
    found = exposure(history(book(days_early=days_early), **keys))
    assert (found.on_anniversaries, found.whole_years, found.basis) == (True, True, "initial")
    assert_rates(found.summary(["duration", "year"]), 0.2)
    assert {entry.level for entry in found.findings} == {"note"}


def test_with_no_settings_the_fit_and_its_held_out_year_are_right():
    result = estimate(exposure(history(book())), Model(formula="1"), decrement="lapse")
    lives = result.experience.summary()["initial_exposure"].item()
    assert result.table.rates({}) == pytest.approx(0.2, abs=4 * np.sqrt(0.16 / lives))
    assert abs(result.loebus.observed / result.loebus.expected - 1) < 2 * result.loebus.margin


def test_a_calendar_year_keeps_its_own_rate():
    def q(year):
        return np.where(year == 2023, 0.3, 0.1)

    sums = exposure(history(book(q=q))).summary(["year"])
    assert_rates(sums, q(sums.year))
    late = exposure(history(book(q=q, months=[month for month in range(72) if month % 12]), exit_day="included"))
    sums = late.summary(["duration", "year"]).query("duration > 0")
    assert_rates(sums, q(sums.year))
    assert 'a year too late: set exit_day = "excluded"' in texts(late)


def test_what_is_lost_is_said_and_part_years_keeps_it_with_a_warning():
    frame = book(5000)
    whole, parts = (exposure(history(frame, part_years=choice)) for choice in (None, True))
    kept, all_of_it = whole.summary().iloc[0], parts.summary().iloc[0]
    lost = 1 - kept.central_exposure / all_of_it.central_exposure
    events = all_of_it.events
    assert f"{100 * lost:.0f}\xa0% of the exposure and {events - kept.events:,.0f} of {events:,.0f}" in texts(whole)
    assert "Remove part_years" in texts(parts)


@pytest.mark.parametrize("until", [date(2024, 12, 31), date(2024, 2, 29), date(2023, 6, 14)])
def test_a_policy_year_that_was_cut_off_is_counted_once(until):
    frame = book(3000)
    old, now = exposure(history(frame, period=(FIVE_YEARS[0], until))), history(frame)
    both = replace(old, cells=pd.concat([old.cells, exposure(now, since=until + timedelta(1)).cells]))
    pd.testing.assert_frame_equal(both.summary(["duration", "year"]), exposure(now).summary(["duration", "year"]))


def test_new_experience_needs_a_policy_year_that_has_ended():
    in_july = history(book(500, months=[6, 18]))
    assert in_force_after(in_july, date(2025, 6, 29))
    assert not in_force_after(in_july, date(2025, 6, 30))


def test_short_periods():
    frame = book(3000)
    with pytest.raises(InputError, match=r"no whole policy year.*Widen the period.*fall on anniversaries"):
        exposure(history(frame, period=(date(2025, 1, 1), date(2025, 9, 30))))
    assert "less than half" in texts(exposure(history(frame, period=(date(2025, 1, 1), date(2025, 12, 31)))))


def test_a_quiet_end_is_judged_by_its_anniversaries():
    assert "no event" not in texts(exposure(history(book(3000, months=[12, 24]))))
    assert "no event" in texts(exposure(history(book(3000, q=lambda year: 0.2 * (year < 2025)))))


def test_exits_by_month_or_on_the_day_of_issue_are_ordinary():
    frame = book(3000)
    months = np.random.default_rng(0).integers(0, 24, len(frame)) * (frame.index % 2)
    exit_date = (frame.issue_date.to_numpy().astype("datetime64[M]") + months.to_numpy()).astype("datetime64[D]")
    found = exposure(history(frame.assign(exit_date=exit_date, cause="lapse"), exit_day="included"))
    assert (found.whole_years, found.basis) == (False, "central")


GROWING = np.repeat(np.arange(72), np.arange(1, 73) ** 2)  # months of issue


def mixed_book(share, count=150_000, by_month=False):
    """A growing book that loses 5 % in each policy year: `share` of them at its end, and the others at any time."""
    random = np.random.default_rng(0)
    issue = np.datetime64("2020-01") + random.choice(GROWING, count)
    year_ends = issue + 12 * random.geometric(0.05, count)
    anniversary = year_ends.astype("datetime64[D]")
    earlier = year_ends - random.integers(0, 12, count) if by_month else anniversary - random.integers(0, 365, count)
    exit_date = np.where(random.random(count) < share, anniversary, earlier.astype("datetime64[D]"))
    columns = {"issue_date": issue.astype("datetime64[D]"), "exit_date": exit_date}
    return pd.DataFrame(columns | {"cause": "lapse", "amount": 1})


def test_the_share_on_anniversaries_is_that_of_whole_policy_years():
    frame = mixed_book(0.27)
    lapses = frame[frame.exit_date.between("2021-01-02", "2026-01-01")]
    assert (lapses.exit_date.dt.day_of_year - lapses.issue_date.dt.day_of_year).abs().le(7).mean() < 0.25
    found = exposure(history(frame))
    assert found.whole_years
    assert_rates(found.summary(["duration"]), 0.05)


@pytest.mark.parametrize("days_early", [2, 6, -3])
def test_lapses_a_few_days_from_the_anniversary_give_their_rate(days_early):
    found = exposure(history(book(days_early=days_early, months=GROWING)))
    assert_rates(found.summary(["duration"]).query(f"duration >= {int(days_early < 0)}"), 0.2)
    assert ("week after an anniversary" in warnings(found)) == (days_early < 0)
    assert len([entry for entry in found.findings if entry.level == "warning"]) <= 2 * (days_early < 0)


@pytest.mark.parametrize(
    "frame", [lambda: mixed_book(0.18), lambda: book(days_early=20, months=GROWING, q=lambda year: 0.05)]
)
def test_where_events_crowd_and_the_rule_does_not_apply_the_cure_is_named(frame):
    found = exposure(history(frame()))
    assert not found.whole_years
    assert "Set part_years = false" in warnings(found)
    cured = exposure(history(frame(), part_years=False))
    assert "part_years" not in warnings(cured)
    assert_rates(cured.summary(["duration"]).query("initial_exposure >= 100"), 0.05)


def test_the_warning_on_central_exposure_names_part_years_until_they_are_off():
    for part_years in (None, False):
        found = exposure(history(book(5000, days_early=20), part_years=part_years))
        said = warnings(estimate(found, Model(formula="1"), decrement="lapse"))
        assert 'Set exposure = "initial"' in said
        assert ("Set part_years = false too" in said) == (part_years is None)


@pytest.mark.parametrize("by_month", [False, True])
@pytest.mark.parametrize("exit_day", ["included", "excluded"])
def test_exits_at_any_time_of_the_year_raise_nothing_in_a_growing_book(by_month, exit_day):
    found = exposure(history(mixed_book(0, by_month=by_month), exit_day=exit_day))
    assert (found.whole_years, warnings(found)) == (False, "")


def without_exits(frame, lacking):
    return frame.assign(exit_date=frame.exit_date.mask(lacking), cause=frame.cause.mask(lacking, ""))


@pytest.mark.slow
@pytest.mark.parametrize("frame", [book, lambda: book(months=[0, 12, 24]), lambda: mixed_book(0.4)])
def test_an_extract_of_new_year_s_eve_lacks_the_last_anniversary(frame):
    whole = frame()
    extract = without_exits(whole, whole.exit_date > "2025-12-31")
    assert not warnings(exposure(history(whole)))
    said = warnings(exposure(history(extract)))
    assert "The anniversary on 2026-01-01" in said
    assert "end on 2025-12-30" in said
    cured, right = (exposure(history(each, period=(FIVE_YEARS[0], date(2025, 12, 30)))) for each in (extract, whole))
    assert not warnings(cured)
    pd.testing.assert_frame_equal(cured.cells, right.cells)


def test_the_first_anniversary_may_be_lacking_too():
    frame = book()
    extract = without_exits(frame, frame.exit_date == "2022-01-01")
    assert "begin on 2021-01-02" in warnings(exposure(history(extract)))


def test_a_first_year_in_which_nobody_may_lapse_lacks_nothing():
    frame = book(months=range(12, 72))
    frame = without_exits(frame, (frame.exit_date - frame.issue_date).dt.days < 400)
    assert "The anniversary on" not in warnings(exposure(history(frame)))
