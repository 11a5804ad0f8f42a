"""Model points for targets that another system has projected."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray
from bestand.common.errors import InputError, Problems, listing, suggest
from bestand.compression.frames import compress_frames
from bestand.compression.outside import ByPolicy, read_by_policy, same_policies, side_by_side
from bestand.compression.result import Compression
from bestand.files.records import Source
from bestand.study.compression_keys import CompressionSection
from bestand.study.sections import Study
from bestand.valuation.contracts.portfolio import Portfolio, segment_names


@dataclass(frozen=True, eq=False)
class OutsideTargets:
    """All by policy, in one order: that of the portfolio, if the study has one."""

    targets: pd.DataFrame
    attributes: pd.DataFrame | None
    checks: pd.DataFrame | None
    segments: pd.Series | None
    weights: FloatArray | None
    sources: Mapping[str, Source]

    def compress(self, section: CompressionSection, seed: int) -> Compression:
        return compress_frames(self.targets, section, seed, self.segments, self.weights, self.attributes, self.checks)

    def points(self, compression: Compression, section: CompressionSection) -> pd.DataFrame:
        """Each point's id, its weight in the column that had the policies' weights, and its attributes."""
        own = self.targets.iloc[compression.rows, :0].set_axis([], axis=1)
        if self.attributes is not None:
            own = self.attributes.iloc[compression.rows]
        name = section.weights or "weight"
        while name in own and not section.weights:
            name = f"point_{name}"
        return own.assign(**{name: compression.weights.to_numpy()}).reset_index()


def read_outside(folder: Path, study: Study, portfolio: Portfolio | None, problems: Problems) -> OutsideTargets | None:
    section, before = study.compression, len(problems.found)
    if not (section and section.targets):
        return None
    files: dict[str, ByPolicy] = {}
    for place, own in section.inputs():
        with problems.gather(f"[{place}]"):
            numbers = own is not section.attributes
            files[place] = read_by_policy(folder / own.file, own, numbers=numbers, empty_is_zero=section.empty_is_zero)
    if len(problems.found) == before and (portfolio or not study.portfolio):
        with problems.gather("[compression]"):
            return _joined(study, section, files, portfolio)
    return None


def _joined(
    study: Study, section: CompressionSection, files: Mapping[str, ByPolicy], portfolio: Portfolio | None
) -> OutsideTargets:
    sections = dict(section.inputs())
    ids = same_policies({f"{own.source.name} ({place.partition('.')[2]})": own for place, own in files.items()})
    ids = _of_portfolio(ids, portfolio) if portfolio else ids

    def joined(key: str) -> pd.DataFrame | None:
        frames: dict[str, pd.DataFrame] = {}
        for place in (place for place in files if place.split(".")[1] == key):
            name = "-".join(filter(None, [Path(sections[place].file).stem, sections[place].sheet]))
            frames[f"{name}-{len(frames) + 1}" if name in frames else name] = files[place].frame.loc[ids]
        return side_by_side(frames).rename_axis(ids.name) if frames else None

    targets, sources = joined("targets"), {place: own.source for place, own in files.items()}
    attributes = files["compression.attributes"].frame.loc[ids] if section.attributes else None
    assert targets is not None
    if portfolio:
        if section.weights:
            raise InputError("weights: the portfolio gives the weights, in its column weight. Remove the key.")
        segments = portfolio.segments(study.segments)
        return OutsideTargets(targets, attributes, joined("checks"), segments, portfolio.weights, sources)
    by = section.segments if "segments" in section.model_fields_set else ()
    names = segment_names([_attribute(attributes, name, "segments") for name in by]) if by else None
    weights = _weights(_attribute(attributes, section.weights, "weights")) if section.weights else None
    return OutsideTargets(targets, attributes, joined("checks"), names, weights, sources)


def _of_portfolio(ids: pd.Index, portfolio: Portfolio) -> pd.Index:
    ours = pd.Index(portfolio.policies["policy_id"], name=ids.name)
    for odd, has, lacks in (
        (ours.difference(ids), "portfolio has", "targets"),
        (ids.difference(ours), "targets have", "portfolio in force"),
    ):
        if len(odd):
            raise InputError(
                f"the {has} {len(odd):,} policies that are not in the {lacks}: {listing(odd, 5)}. "
                "Give both the same policies, with ids that are written alike."
            )
    return ours


def _attribute(attributes: pd.DataFrame | None, name: str, key: str) -> pd.Series:
    if attributes is None:
        raise InputError(f"{key} names columns of the attributes. Add attributes, with their file.")
    if name not in attributes:
        raise InputError(f"{key}: the attributes have no column '{name}'. {suggest(name, attributes.columns)}")
    return attributes[name]


def _weights(column: pd.Series) -> FloatArray:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)
    if not (sound := np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError(
            f"weights: policy {column.index[sound.argmin()]} has '{column.iloc[sound.argmin()]}' in the column "
            f"{column.name}. Give a number that is not negative."
        )
    return numbers
