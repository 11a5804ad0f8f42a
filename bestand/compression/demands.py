"""What a user may ask of the model points."""

from collections.abc import Hashable, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, Strict, model_validator

from bestand.common import Text, say, verbatim
from bestand.common.settings import Rate, Settings, Whole

Positive = Annotated[float, Strict(), Field(gt=0)]


def _points(value: object) -> object:
    if value != "fewest" and not (type(value) is int and value >= 1):
        raise ValueError(say('It must be at least 1. Write a whole number, or "fewest"'))
    return value


Several = Annotated[tuple[Hashable, ...], BeforeValidator(lambda one: [one] if isinstance(one, str | int) else one)]


class Tolerance(Settings):
    """An error passes if it lies within either. `relative` is a share of the target's scale."""

    relative: Rate = Field(default=0.0, ge=0, le=1)
    absolute: Annotated[float, Strict(), Field(ge=0)] = 0.0


_RELATIVE = BeforeValidator(lambda value: value if isinstance(value, dict | Tolerance) else {"relative": value})


class Demands(Settings):
    """A target is named as it is, or by the first levels of its MultiIndex: as a tuple, or joined by slashes."""

    points: Annotated[int | Literal["fewest"], BeforeValidator(_points)] = 300
    exact: Several = ()
    tolerances: dict[Any, Annotated[Tolerance, _RELATIVE]] = {}
    importance: dict[Any, Annotated[float, Strict(), Field(ge=0, le=1e6)]] = {}
    discount: Rate | None = Field(default=None, ge=0, le=1)
    """By so much, each year of a numbered target counts less than the one before."""
    min_weight: Positive | None = None
    max_weight: Positive | None = None
    include: Several = ()
    exclude: Several = ()
    candidates: Whole | None = Field(default=None, ge=100, le=100_000)
    alternatives: Whole = Field(default=0, ge=0, le=50)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.points == "fewest" and not self.tolerances:
            example = 'tolerances = { all = "0,1 %" }'
            raise ValueError(say('points = "fewest" needs tolerances. Add some, such as {example}', example=example))
        if self.min_weight and self.max_weight and self.min_weight > self.max_weight:
            raise ValueError(say("min_weight lies above max_weight. Correct one"))
        if both := set(map(str, self.include)) & set(map(str, self.exclude)):
            raise ValueError(say("the policy {id} is in both include and exclude. Take it out of one", id=min(both)))
        return self

    @property
    def budget(self) -> int:
        """The most points, or 0 for as few as can be found."""
        return 0 if self.points == "fewest" else self.points

    def constraints(self) -> Iterator[tuple[Text, "Demands"]]:
        """The name of each, and the demands without it."""
        for name in self.tolerances:
            rest = {key: value for key, value in self.tolerances.items() if key != name}
            yield say("the tolerance of {target}", target=str(name)), self.model_copy(update={"tolerances": rest})
        for name in self.exact:
            others = tuple(key for key in self.exact if key != name)
            yield say("the exact total of {target}", target=str(name)), self.model_copy(update={"exact": others})
        for key in ("min_weight", "max_weight"):
            if bound := getattr(self, key):
                yield verbatim(f"{key} = {bound:g}"), self.model_copy(update={key: None})
        for key in ("include", "exclude"):
            if getattr(self, key):
                yield verbatim(key), self.model_copy(update={key: ()})
