"""Model points for targets that another system has projected."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bestand.common import InputError, listing, say, suggest
from bestand.common.arrays import FloatArray
from bestand.compression import Compression
from bestand.compression.frames import compress_frames
from bestand.compression.outside import ByPolicy, read_by_policy, same_policies, side_by_side
from bestand.sections.compression.keys import CompressionSection, segments_of_points
from bestand.sections.portfolio.inputs import check_segments
from bestand.sections.portfolio.keys import PortfolioSection
from bestand.study import Reading
from bestand.valuation.contracts.portfolio import Portfolio, segment_names


@dataclass(frozen=True, eq=False)
class OutsideTargets:
    """All by policy, in one order: that of the portfolio, if the study has one."""

    targets: pd.DataFrame
    attributes: pd.DataFrame | None
    checks: pd.DataFrame | None
    segments: pd.Series | None
    weights: FloatArray | None

    def compress(self, section: CompressionSection, seed: int) -> Compression:
        return compress_frames(self.targets, section, seed, self.segments, self.weights, self.attributes, self.checks)

    def points(self, compression: Compression, section: CompressionSection) -> pd.DataFrame:
        """Each point's id, its weight in the column that had the policies' weights, and its attributes."""
        points = self.targets.iloc[compression.rows, :0].set_axis([], axis=1)
        if self.attributes is not None:
            points = self.attributes.iloc[compression.rows]
        name = section.weights or "weight"
        while name in points and not section.weights:
            name = f"point_{name}"
        return points.assign(**{name: compression.weights.to_numpy()}).reset_index()


def read_outside(reading: Reading) -> OutsideTargets | None:
    section, portfolio, problems = reading[CompressionSection], reading.get(Portfolio), reading.problems
    check_segments(reading, "compression", section.segments)
    files, before = dict[str, ByPolicy](), len(problems.found)
    for place, file in section.inputs():
        with problems.gather(f"[{place}]"):
            path, numbers = reading.locate(file.file), file is not section.attributes
            files[place] = read_by_policy(path, file, numbers=numbers, empty_is_zero=section.empty_is_zero)
            reading.sources[place] = files[place].source
    if files and len(problems.found) == before and (portfolio or not reading.named(PortfolioSection)):
        with problems.gather("[compression]"):
            return _joined(section, files, portfolio, segments_of_points(reading))
    return None


def _joined(
    section: CompressionSection, files: Mapping[str, ByPolicy], portfolio: Portfolio | None, columns: Sequence[str]
) -> OutsideTargets:
    """`columns` make the segments of a portfolio."""
    sections = dict(section.inputs())
    ids = same_policies({f"{file.source.name} ({place.partition('.')[2]})": file for place, file in files.items()})
    ids = _of_portfolio(ids, portfolio) if portfolio else ids

    def joined(key: str) -> pd.DataFrame | None:
        frames: dict[str, pd.DataFrame] = {}
        for place in (place for place in files if place.split(".")[1] == key):
            name = "-".join(filter(None, [Path(sections[place].file).stem, sections[place].sheet]))
            frames[f"{name}-{len(frames) + 1}" if name in frames else name] = files[place].frame.loc[ids]
        return side_by_side(frames).rename_axis(ids.name) if frames else None

    targets = joined("targets")
    attributes = files["compression.attributes"].frame.loc[ids] if section.attributes else None
    assert targets is not None
    if portfolio:
        if section.weights:
            raise InputError(say("weights: the portfolio gives the weights, in its column weight. Remove the key."))
        segments = portfolio.segments(columns)
        return OutsideTargets(targets, attributes, joined("checks"), segments, portfolio.weights)
    by = section.segments if "segments" in section.model_fields_set else ()
    names = segment_names([_attribute(attributes, name, "segments") for name in by]) if by else None
    weights = _weights(_attribute(attributes, section.weights, "weights")) if section.weights else None
    return OutsideTargets(targets, attributes, joined("checks"), names, weights)


def _of_portfolio(ids: pd.Index, portfolio: Portfolio) -> pd.Index:
    ours = pd.Index(portfolio.policies["policy_id"], name=ids.name)
    cure = say("Give both the same policies, with ids that are written alike.")
    for odd, message in (
        (ours.difference(ids), say("the portfolio has {count:,} policies that are not in the targets: {ids}.")),
        (
            ids.difference(ours),
            say("the targets have {count:,} policies that are not in the portfolio in force: {ids}."),
        ),
    ):
        if len(odd):
            raise InputError(message.format(count=len(odd), ids=listing(odd, 5)) + " " + cure)
    return ours


def _attribute(attributes: pd.DataFrame | None, name: str, key: str) -> pd.Series:
    if attributes is None:
        raise InputError(say("{key} names columns of the attributes. Add attributes, with their file.", key=key))
    if name not in attributes:
        message = say("{key}: the attributes have no column '{name}'. {hint}")
        raise InputError(message.format(key=key, name=name, hint=suggest(name, attributes.columns)))
    return attributes[name]


def _weights(column: pd.Series) -> FloatArray:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)
    if not (sound := np.isfinite(numbers) & (numbers >= 0)).all():
        message = say(
            "weights: policy {policy} has '{value}' in the column {name}. Give a number that is not negative."
        )
        raise InputError(
            message.format(policy=column.index[sound.argmin()], value=column.iloc[sound.argmin()], name=column.name)
        )
    return numbers
