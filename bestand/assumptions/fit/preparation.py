"""From an experience to the cells that are fitted and tested: their ages, late reports, weights and spreads."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from bestand.assumptions.experience.bands import MIDDLES
from bestand.assumptions.experience.experience import Experience
from bestand.assumptions.fit.dynamic_lapse import SPREAD, Spreads
from bestand.assumptions.late_claims.chain_ladder import LateClaims
from bestand.assumptions.settings import Model
from bestand.common import Finding, InputError, finding, joined, listing, say


@dataclass(frozen=True)
class Preparation:
    model: Model
    late: LateClaims | None = None
    spreads: Spreads | None = None

    def check(self, experience: Experience) -> None:
        by_year = {"late_factor": self.model.late_factor, "year_weights": self.model.year_weights}
        observed = set(experience.cells.get("year", ()))
        for key, years in by_year.items():
            if isinstance(years, dict) and (unknown := sorted(years.keys() - observed)):
                message = say("{key} names {years}, and the experience has no such year. Correct it.")
                raise InputError(message.format(key=key, years=listing(unknown)))
        if observed and not any(self.model.year_weights.get(year, 1) for year in observed):
            raise InputError(say("year_weights leaves out every year. Give one a weight above 0."))
        if self.late and self.model.late_factor != 1:
            raise InputError(say("a triangle and late_factor would count the late reports twice. Remove one."))

    def cells(self, experience: Experience, findings: list[Finding]) -> pd.DataFrame:
        cells = self._within_ages(experience.cells, findings)
        if self.late or self.model.late_factor != 1:
            factors = self._by_triangle(cells, experience.period, findings) if self.late else self._by_factor(cells)
            cells = cells.assign(gross_up=factors)
            message = say("For late reports, {added:,.1f} events are added to the {events:,.0f} that are known.")
            findings.append(finding("note", message, added=added_events(cells), events=cells["events"].sum()))
        if weights := self.model.year_weights:
            cells = cells.assign(year_weight=cells["year"].map(weights).fillna(1.0))
            shown = [say("{year} at {weight:.0%}", year=year, weight=weights[year]) for year in sorted(weights)]
            message = say("The fit and the tests count {years}. That takes out {count:,.0f} of {events:,.0f} events.")
            lost = cells["events"] @ (1 - cells["year_weight"])
            findings.append(finding("note", message, years=joined(shown), count=lost, events=cells["events"].sum()))
        return cells.assign(**{SPREAD: self.spreads.of(cells)}) if self.spreads else cells

    def _within_ages(self, cells: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
        if not self.model.ages:
            return cells
        low, high = self.model.ages
        first_age = cells.groupby(MIDDLES["age"])["age"].transform("min") if MIDDLES["age"] in cells else cells["age"]
        inside = first_age.between(low, high)  # a band is not cut
        if not inside.any():
            raise InputError(say("there is no exposure at ages = [{low}, {high}]. Widen them.", low=low, high=high))
        message = say("Only the ages {low} to {high} are used. Events at other ages: {events:,.0f}.")
        findings.append(finding("note", message, low=low, high=high, events=cells["events"][~inside].sum()))
        return cells[inside]

    def _by_factor(self, cells: pd.DataFrame) -> pd.Series | float:
        if not isinstance(factors := self.model.late_factor, dict):
            return factors
        return cells["year"].map(factors).fillna(1.0)

    def _by_triangle(
        self, cells: pd.DataFrame, period: tuple[date, date] | None, findings: list[Finding]
    ) -> pd.Series | float:
        """Years before the triangle's first are complete."""
        assert self.late
        reported = self.late.origins.groupby("year")["reported"].sum()
        if not period:
            message = say("The cells have no calendar year. They are taken to cover the same years as the triangle.")
            findings.append(finding("warning", message))
            return 1 + self.late.late_events / reported.sum()
        if (end := self.late.origins.index[-1].end_time.date()) < period[1]:
            message = say("The triangle ends on {end}, before the experience does. The later rates may be too low.")
            findings.append(finding("warning", message, end=end))
        known = cells.groupby("year")["events"].sum()
        if odd := [year for year in known.index.intersection(reported.index) if known[year] > reported[year] + 0.5]:
            message = say(
                "In {years} the experience has more events than the triangle. If it was drawn later, "
                "too many late reports are added."
            )
            findings.append(finding("warning", message, years=listing(odd)))
        return cells["year"].map(self.late.within(*period).gross_up).fillna(1.0)


def added_events(cells: pd.DataFrame) -> float:
    return float((cells["events"] * (cells.get("gross_up", 1.0) - 1)).sum())
