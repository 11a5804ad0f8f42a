"""The decrements that have a name of ours, and the little in which they differ. Any other name works too."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bestand.common.arrays import FloatArray
from bestand.files.values import simplify

_BY_AGE = ("1", "sex", "age", "sex + age", "bs(age, df=4)", "sex + bs(age, df=4)", "sex + bs(age, df=6)")
_BY_DURATION = ("1", "log(duration + 1)", "bs(duration, df=4)", "bs(duration, df=6)")
_TAKE_UP = ("1", "age", "bs(age, df=4)")


@dataclass(frozen=True)
class Kind:
    """A search tries `formulas`, and a graduation their columns. Both try `attributes`.

    `in_claim`: it befalls those in claim. `familiar`: it is known by which columns its rates go.
    """

    name: str
    aliases: str
    formulas: tuple[str, ...]
    attributes: tuple[str, ...] = ()
    in_claim: bool = False
    familiar: bool = True

    @property
    def mortality(self) -> bool:
        return "mortality" in self.name

    @property
    def take_up(self) -> bool:
        return self.formulas == _TAKE_UP


KINDS = (
    Kind("mortality", "Sterblichkeit", _BY_AGE),
    Kind("active_mortality", "Aktivensterblichkeit", _BY_AGE),
    Kind("disability", "disability_incidence Invalidisierung Berufsunfähigkeit", _BY_AGE, ("occupation",)),
    Kind("reactivation", "Reaktivierung", _BY_AGE, in_claim=True),
    Kind("disabled_mortality", "Invalidensterblichkeit", _BY_AGE, in_claim=True),
    Kind("care", "care_incidence Pflege Pflegeinzidenz", _BY_AGE, ("care_level",)),
    Kind("care_mortality", "Pflegesterblichkeit", _BY_AGE, ("care_level",), in_claim=True),
    Kind("lapse", "Storno", _BY_DURATION),
    Kind("paid_up", "Beitragsfreistellung", _BY_DURATION),
    Kind("lump_sum", "Kapitalwahl Kapitalabfindung", _TAKE_UP, ("product",)),
    Kind("premium_increase", "Dynamik", _TAKE_UP, ("product",)),
)


def kind_of(decrement: str) -> Kind:
    for kind in KINDS:
        if simplify(decrement) in map(simplify, [kind.name, *kind.aliases.split()]):
            return kind
    name = decrement.lower()
    if "mortality" in name or "lapse" in name:
        return Kind(name, "", _BY_AGE if "mortality" in name else _BY_DURATION)
    return Kind(name, "", _BY_AGE + _BY_DURATION[1:], familiar=False)


def population_force(age: ArrayLike, sex: ArrayLike = "") -> FloatArray:
    """A rough law of adult mortality in Germany. Where the sex is not known, the mean of both."""
    of_men = np.exp(-10.4 + 0.096 * np.asarray(age))
    of_women = np.exp(-11.4 + 0.102 * np.asarray(age))
    return np.select([np.asarray(sex) == "M", np.asarray(sex) == "F"], [of_men, of_women], (of_men + of_women) / 2)
