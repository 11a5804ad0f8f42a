"""What the Loebus test judges, and its verdict in words."""

import pandas as pd

from bestand.assumptions.experience import collapse, per_year, probability
from bestand.assumptions.glm import Fit, fit_glm
from bestand.assumptions.loebus import LoebusTest, loebus_test
from bestand.assumptions.settings import Basis, Model
from bestand.common.errors import InputError
from bestand.common.words import Finding, Text, finding, say
from bestand.tables.table import RateTable

_FEW = 10  # expected events, below which the normal law is a poor guide


def judge(fit: Fit, cells: pd.DataFrame, table: RateTable | None, model: Model) -> tuple[LoebusTest | None, Finding]:
    """A model meets the total of its own data by construction, so it is never tested on them.

    The test counts lives wherever it can: unlike a force, a probability holds however the exits spread over the year.
    """
    basis: Basis = model.exposure or ("initial" if "initial_exposure" in cells else "central")
    exposure, uncertainty = f"{basis}_exposure", 0.0
    if table:
        q, subject = table.rates(cells), say("The table {name}", "Die Tafel {name}", name=table.name)
    elif (last := _last_year(cells, exposure)) is not None:
        earlier, cells = cells[cells["year"] < last], cells[cells["year"] >= last]
        en, de = (
            "The model of the years before {year}, tested on {year},",
            "Das Modell der Jahre vor {year}, geprüft an {year},",
        )
        subject = say(en, de, year=last)
        try:
            refit = fit_glm(collapse(earlier, fit.formula.variables), fit.formula, fit.basis, None)
            q = probability(refit.predict(cells)[0])
        except InputError:
            en, de = (
                "Not tested: the years before {year} do not support the model.",
                "Nicht geprüft: Die Jahre vor {year} tragen das Modell nicht.",
            )
            return None, finding("warning", en, de, year=last)
        # The refitted rates are estimates. Without their variance, a true model would be rejected too often.
        slope = (cells[exposure].to_numpy() * per_year(q, basis)) @ refit.design_at(cells)
        uncertainty = float(slope @ refit.covariance @ slope) / refit.dispersion
    else:
        return None, finding(
            "warning",
            "Not tested: there is no table to test and no second calendar year.",
            "Nicht geprüft: Es gibt weder eine zu prüfende Tafel noch ein zweites Kalenderjahr.",
        )

    test = loebus_test(
        cells["events"], cells[exposure], q, basis=basis, significance=model.significance, extra_variance=uncertainty
    )
    few = test.expected < _FEW
    return test, finding(
        "passed" if test.accepted and not few else "warning",
        "{subject} is {verdict} by the Loebus test: "
        "{t.observed:,.0f} events against {lower:,.0f} to {t.upper:,.0f} expected.{caveat}",
        "{subject} wird im Loebus-Test {verdict}: "
        "{t.observed:,.0f} Ereignisse gegenüber {lower:,.0f} bis {t.upper:,.0f} erwarteten.{caveat}",
        subject=subject,
        verdict=Text("accepted", "angenommen") if test.accepted else Text("rejected", "verworfen"),
        t=test,
        lower=max(test.lower, 0.0),
        caveat=Text(" With so few, the test says little.", " Bei so wenigen sagt der Test kaum etwas aus.")
        if few
        else "",
    )


def _last_year(cells: pd.DataFrame, exposure: str) -> int | None:
    """The last calendar year that is more than a stub, if there is one before it."""
    if "year" not in cells:
        return None
    by_year = cells.groupby("year")[exposure].sum()
    last = by_year.index[by_year >= by_year.mean() / 10].max()
    return int(last) if last > by_year.index.min() else None
