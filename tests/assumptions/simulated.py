"""Many synthetic books with known rates, for each decrement. One large book is cut into equal, independent ones."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions import Model, Observation, estimate, exposure, read_choices, read_history
from bestand.assumptions.experience.experience import probability
from bestand.demo import books, health, insurer
from bestand.tables.building import from_rows
from bestand.tables.table import grid_of

PERIOD = (date(2021, 1, 1), date(2025, 12, 31))
AXES = {
    "sex": ["M", "F"],
    "age": range(17, 111),
    "duration": range(50),
    "occupation": list(health.OCCUPATIONS),
    "care_level": list(health.CARE_LEVELS),
    "channel": list(insurer.CHANNELS),
}


@dataclass(frozen=True)
class Case:
    book: str
    keys: dict
    formula: str
    force: object
    probe: dict
    """The cell whose interval is watched."""

    def truth(self, factor=1.0):
        grid = grid_of({axis: pd.Index(AXES[axis]) for axis in self.probe})
        return from_rows("truth", grid.assign(q=factor * probability(self.force(grid))))


def paid_up_force(at):
    return 0.04 * np.exp(-0.08 * at["duration"])


def lapse_force(at):
    return insurer.lapse_force(at["duration"], at["channel"].map(insurer.CHANNELS).to_numpy(dtype=float))


def select_force(at):
    selected = np.array([0.5, 0.6, 0.7, 0.8, 0.9, 1.0])[at["duration"].clip(upper=5)]
    return 0.006 * np.exp(0.09 * (at["age"] - 50)) * np.where(at["sex"] == "M", 1.4, 1.0) * selected


def increase_rate(at):
    return 1 / (1 + np.exp(0.04 * (at["age"] - 60)))


def in_claim(state, event):
    return {"state": state, "event": event, "clock": "claim"}


CASES = {
    "mortality": Case(
        "life",
        {"event": "Tod"},
        "sex + age + select(duration, 5)",
        select_force,
        {"sex": "M", "age": 55, "duration": 2},
    ),
    "lapse": Case(
        "life", {"event": "Storno"}, "log(duration + 1) + channel", lapse_force, {"channel": "Bank", "duration": 3}
    ),
    "paid_up": Case("life", {"event": "Beitragsfreistellung"}, "duration", paid_up_force, {"duration": 6}),
    "disability": Case(
        "disability",
        {"state": "aktiv", "event": "Invalidität"},
        "age + occupation",
        health.disability_force,
        {"occupation": "C", "age": 50},
    ),
    "active_mortality": Case(
        "care",
        {"state": "aktiv", "event": "Tod"},
        "sex + bs(age, df=3)",
        health.active_mortality_force,
        {"sex": "M", "age": 78},
    ),
    "reactivation": Case(
        "disability",
        in_claim("invalid", "Reaktivierung"),
        "age + select(duration, 2)",
        health.reactivation_force,
        {"age": 48, "duration": 0},
    ),
    "disabled_mortality": Case(
        "disability",
        in_claim("invalid", "Tod"),
        "age + select(duration, 1)",
        health.disabled_mortality_force,
        {"age": 54, "duration": 3},
    ),
    "care": Case(
        "care",
        {"state": "aktiv", "event": "Pflege", "outcome": "care_level"},
        "age + care_level",
        health.care_force,
        {"care_level": "PG 3", "age": 80},
    ),
    "care_mortality": Case(
        "care",
        in_claim("Pflege", "Tod"),
        "age + care_level + select(duration, 1)",
        health.care_mortality_force,
        {"care_level": "PG 2", "age": 82, "duration": 0},
    ),
    "lump_sum": Case("lump_sum", {}, "age", lambda at: -np.log1p(-books.lump_sum_rate(at["age"])), {"age": 65}),
    "premium_increase": Case("premium_increase", {}, "age", lambda at: -np.log1p(-increase_rate(at)), {"age": 40}),
}


def simulate_book(book, runs, random):
    """`run` numbers the books."""
    if book in ("lump_sum", "premium_increase"):
        at = pd.DataFrame({"age": random.integers(*((60, 71) if book == "lump_sum" else (25, 60)), 500 * runs)})
        rate = probability(CASES[book].force(at))
        return at.assign(taken=random.random(len(at)) < rate, run=np.arange(len(at)) % runs)
    if book == "life":
        lives = health.issue(random, 8000 * runs, (30, 45, 65), "L")
        lives = lives.assign(term=40, channel=random.choice(AXES["channel"], len(lives)))
        forces = {"Tod": select_force, "Storno": lapse_force, "Beitragsfreistellung": paid_up_force}
        spells = health.spell(lives, lambda at: {cause: law(at) for cause, law in forces.items()}, "aktiv", random)
    elif book == "care":
        spells = health.care_spells(2000 * runs, random)
    else:
        spells = health.disability_spells(12_000 * runs, random, delay=0)[0]
    return spells.assign(run=pd.factorize(spells["policy_id"])[0] % runs).drop(columns=["entry_age", "policy_id"])


def experience_of(case, frame):
    by, amounts = ["run", *case.probe], np.random.default_rng(1).lognormal(10, 1, len(frame))
    if not case.keys:
        return read_choices(frame.assign(amount=amounts), by=by, amounts=True)
    observation = Observation(period=PERIOD, exit_day="excluded", **case.keys)
    return exposure(read_history(frame.assign(amount=amounts), observation, by=by, amounts=True))


def trials(decrement, experience):
    """For each book: does the interval cover the truth, and does the Loebus test reject the true table?"""
    case = CASES[decrement]
    truth, rows = case.truth(), []
    for _, cells in experience.cells.groupby("run"):
        one_run = replace(experience, cells=cells.drop(columns="run"))
        result = estimate(one_run, Model(formula=case.formula, segments=()), decrement=decrement, test=truth)
        probe = {
            axis: min(value, result.rates[axis].max()) if axis == "duration" else value
            for axis, value in case.probe.items()
        }
        rate = result.rates.merge(pd.DataFrame([probe])).iloc[0]
        true = float(truth.rates(case.probe))
        rows.append((rate["lower"] <= true <= rate["upper"], not result.loebus.accepted))
    return pd.DataFrame(rows, columns=["covered", "rejected"])


WAYS = {"by count": {}, "by amount": {"weight": "amount"}, "initial": {"exposure": "initial"}}


def graduated_coverage(decrement, experience, way):
    """For each book: the share of its graduated rates with exposure whose interval holds the true one."""
    case, shares = CASES[decrement], []
    model = Model(attributes=list(case.probe), segments=(), **WAYS[way])
    for _, cells in experience.cells.groupby("run"):
        one_run = replace(experience, cells=cells.drop(columns="run"))
        result = estimate(one_run, model, decrement=decrement, test=case.truth())
        seen = cells[list(case.probe)].drop_duplicates()
        rates = seen.merge(result.rates.query("basis == 'fitted'"))
        shares.append(pd.Series(case.truth().rates(rates)).between(rates["lower"], rates["upper"]).mean())
    return pd.Series(shares)
