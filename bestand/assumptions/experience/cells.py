"""Experience that comes as cells."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions.experience.bands import MIDDLES, as_meant, single_years
from bestand.assumptions.experience.experience import MEASURES, Experience, drop_incomplete
from bestand.assumptions.experience.overlaps import refuse_overlaps
from bestand.assumptions.settings import Basis
from bestand.common import Finding, finding, say
from bestand.files.columns import AGE, DURATION, Column, attribute
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import MISSING_VALUE, Records
from bestand.tables.table import TIME_AXES

_EXPOSURE = Column("exposure", "number", "lives Bestand Bestandsjahre Verweildauer", required=True, low=0)
_EVENTS = Column("events", "number", "deaths exits Ereignisse Abgänge Tote Todesfälle", low=0)
_RATE = Column("crude_rate", "number", "raw_rate Rohwert rohe_Wahrscheinlichkeit", low=0)
_AMOUNTS = (
    Column("exposure_amount", "number", "Bestandssumme", required=True, low=0),
    Column("event_amount", "number", "Abgangssumme Schadensumme", required=True, low=0),
    Column("exposure_amount_squared", "number", low=0),
)
_NO_EXPOSURE = say("there are events but no exposure")


def read_cells(
    source: Tabular,
    exposure: Basis,
    layout: Layout | None = None,
    *,
    by: Sequence[str] = (),
    optional: Sequence[str] = TIME_AXES,
    amounts: bool = False,
    bands: bool | None = None,
) -> Experience:
    """Cells made elsewhere. They keep the columns `by` and, where they have them, those in `optional`.

    Ages and durations may be bands, such as 20-24 or 85+. `bands` says whether bare numbers are the first years of
    bands. By default their steps and their exposure decide.
    """
    layout = layout or Layout()
    keys = {column.name: column for column in [*map(_key, optional), *(_key(name).needed() for name in by)]}
    columns = [*keys.values(), _EXPOSURE, _EVENTS, _RATE, *(_AMOUNTS if amounts else ())]
    grid = read_grid(source, layout)
    records = Records(grid, columns, layout, one_of=[("events", "crude_rate")], additive=True)
    frame = records.frame
    drop_incomplete(records, set(optional) - set(by))
    records.reject_gaps(optional)
    given = "events" if "events" in frame else "crude_rate"
    if given == "crude_rate":
        frame["events"] = (frame[given] * frame["exposure"]).mask(frame["exposure"] == 0, 0)
    records.reject(frame["events"].isna(), given, MISSING_VALUE, say("Fill it in, or set defaults = { events = 0 }."))
    records.reject((frame["events"] > 0) & (frame["exposure"] == 0), "exposure", _NO_EXPOSURE, say("Correct it."))
    if exposure == "initial":
        reason, cure = say("there are more events than lives"), say('Correct it, or set exposure = "central".')
        records.reject(frame["events"] > frame["exposure"], given, reason, cure)
    if amounts:
        _check_amounts(records)
    if empty := int((frame["exposure"] == 0)[records.sound].sum()):
        message = say("{file}: cells with neither exposure nor events, which take no part in the fit: {count:,}.")
        records.findings.append(finding("note", message, file=records.name, count=empty))
    if empty == records.sound.sum() > 0:
        records.refuse(say("no cell has any exposure. Check the column exposure."))

    frame, account = records.finish()
    names = {"exposure": "exposure", "exposure_amount": "amount", "exposure_amount_squared": "square"}
    cells = frame.rename(columns={name: f"{exposure}_{ending}" for name, ending in names.items()})
    cells = cells.drop(columns="crude_rate", errors="ignore")
    findings, open_ended = list[Finding](), set[str]()
    held, axes = f"{exposure}_exposure", list(cells.columns.intersection(list(MIDDLES)))
    cells = cells.assign(**{axis: as_meant(cells, axis, bands, held, findings) for axis in axes})

    def every_column() -> pd.DataFrame:
        unused = Records(grid, columns, layout, keep_others=True).frame
        return unused.drop(columns=[column.name for column in columns if column.name not in keys], errors="ignore")

    exposed = cells[cells[held] > 0]
    refuse_overlaps(
        records.name, exposed[axes], exposed.drop(columns=[*axes, *MEASURES], errors="ignore"), every_column
    )
    for axis in axes:
        cells, is_open = single_years(cells, axis, held, findings)
        open_ended |= {axis} if is_open else set()
    cells = cells[cells[held] > 0].astype({axis: np.int64 for axis in TIME_AXES if axis in cells})
    period = (date(cells["year"].min(), 1, 1), date(cells["year"].max(), 12, 31)) if "year" in cells else None
    return Experience(
        cells.reset_index(drop=True), account, None, tuple(findings), period, open_ended=frozenset(open_ended)
    )


def _key(name: str) -> Column:
    if name == DURATION.name:
        return replace(DURATION, aliases=f"{DURATION.aliases} claim_duration Leistungsdauer", bands=True)
    if name == AGE.name:
        return replace(AGE, aliases=f"{AGE.aliases} age_band age_group Altersgruppe Altersklasse", bands=True)
    return attribute(name)


def _check_amounts(records: Records) -> None:
    frame: pd.DataFrame = records.frame
    unexposed = (frame["exposure_amount"] == 0) | (frame["exposure"] == 0)
    records.reject((frame["event_amount"] > 0) & unexposed, "exposure_amount", _NO_EXPOSURE, say("Correct it."))
    records.reject_gaps(["exposure_amount_squared"])
    if "exposure_amount_squared" not in frame:
        frame["exposure_amount_squared"] = frame["exposure_amount"] ** 2 / frame["exposure"]
        message = say(
            "{file}: with no column exposure_amount_squared, the amounts within a cell are taken as equal. "
            "The test by amount is then too strict."
        )
        records.findings.append(finding("warning", message, file=records.name))
