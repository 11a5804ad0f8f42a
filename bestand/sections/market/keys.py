"""The keys of the section [market]."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, StrictFloat, StrictStr, ValidationError, model_validator

from bestand.common import listing, say, suggest
from bestand.common.cures import cure_for
from bestand.common.settings import Flag, Names, Rate, Settings, Whole
from bestand.files.layout import Layout
from bestand.study import Conflict, Study, no_use_for
from bestand.valuation import Market, SmithWilson, Svensson, SwaptionLayout
from bestand.valuation.market.curves import HIGHEST_RATE, LOWEST_RATE, CurveLayout

_Part = TypeVar("_Part", bound=Settings)
_SOURCES = {
    "curve": {"curve", *CurveLayout.model_fields},
    "rate": {"rate"},
    "bundesbank": {"bundesbank"},
    "beta0": set(Svensson.model_fields),
}
_RATES = {"mean_reversion", "rate_volatility"}


class SwaptionFile(SwaptionLayout):
    file: StrictStr


class ScenarioFile(Layout):
    file: StrictStr


def _checked(kind: type[_Part], keys: dict[str, Any]) -> _Part:
    """Settings inside the section, whose faults become the section's own."""
    try:
        return kind(**keys)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0]) if first["loc"] else ""
        cures = {
            "missing": say("The key {key} is missing. Add it", key=key),
            "extra_forbidden": say("The key {key} is unknown. {hint}", key=key, hint=suggest(key, kind.model_fields)),
        }
        cure = f"{key}: " + cure_for(first) if key else cure_for(first)
        raise ValueError(cures.get(first["type"], cure)) from None


def _file(kind: type[Settings]) -> BeforeValidator:
    """A name, or a table of `file` and the keys for reading it."""
    return BeforeValidator(lambda given: _checked(kind, given if isinstance(given, dict) else {"file": given}))


class MarketSection(CurveLayout, Market):
    """The keys of `Svensson` and `SmithWilson` are optional here, and get their bounds and defaults from there."""

    curve: StrictStr | None = None
    rate: Rate | None = Field(default=None, ge=LOWEST_RATE, le=HIGHEST_RATE)
    bundesbank: Names | None = None
    beta0: Rate | None = None
    beta1: Rate | None = None
    beta2: Rate | None = None
    beta3: Rate | None = None
    tau1: StrictFloat | None = None
    tau2: StrictFloat | None = None
    compounding: Literal["annual", "continuous"] | None = None
    ufr: Rate | None = Field(default=None, ge=LOWEST_RATE, le=HIGHEST_RATE)
    last_liquid_point: Whole | None = None
    alpha: StrictFloat | None = None
    convergence_point: Whole | None = None
    credit_risk_adjustment: Rate | None = Field(default=None, ge=0, le=0.01)
    quotes: Literal["zero", "swap"] | None = None
    shift: Rate = Field(default=0.0, ge=-0.1, le=0.1)
    swaptions: Annotated[SwaptionFile | None, _file(SwaptionFile)] = None
    scenario_file: Annotated[ScenarioFile | None, _file(ScenarioFile)] = None
    export: Flag = False

    def part(self, kind: type[_Part]) -> _Part:
        return _checked(kind, {key: getattr(self, key) for key in kind.model_fields if key in self.model_fields_set})

    @property
    def calibrated(self) -> bool:
        return self.swaptions is not None and self.scenario_file is None

    @property
    def keys_in_use(self) -> set[str]:
        given = self.model_fields_set
        keys = {"shift", "export", *(given & {"swaptions", "scenario_file"})}
        keys.update(*(names for source, names in _SOURCES.items() if source in given))
        if self.ufr is not None:
            keys |= set(SmithWilson.model_fields) & given
        if self.scenario_file:
            return keys | (set(Market.model_fields) & given) - {"scenarios"}
        fitted = _RATES - (given & {"mean_reversion"}) if self.calibrated else set()
        return keys | set(Market.model_fields) - fitted

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        given = self.model_fields_set
        if len(given & set(_SOURCES)) != 1:
            raise ValueError(
                say(
                    'Give either curve = "file", a flat rate as in rate = 0.03, bundesbank = "folder", or Svensson '
                    "parameters from beta0 on"
                )
            )
        if idle := given - self.keys_in_use:
            if keys := idle & set(SmithWilson.model_fields):
                raise ValueError(
                    say("Without ufr, there is no use for {keys}. Remove that", keys=listing(sorted(keys)))
                )
            if keys := idle & set(Market.model_fields):
                raise no_use_for(keys, say("a scenario_file") if self.scenario_file else "swaptions")
            raise no_use_for(idle, say("a flat rate") if self.rate is not None else say("this kind of curve"))
        if self.beta0 is not None:
            if self.compounding is None:
                raise ValueError(
                    say('Add compounding = "annual" for the Bundesbank\'s betas, or "continuous" for the ECB\'s')
                )
            self.part(Svensson)
        if self.ufr is not None:
            self.part(SmithWilson)
        if self.quotes == "swap" and self.curve is None and self.rate is None:
            raise ValueError(say("Svensson parameters give zero rates. Remove quotes"))
        if self.scenario_file and len(given & _RATES) == 1:
            raise ValueError(say("To test a scenario_file, give both mean_reversion and rate_volatility, or neither"))
        return self


def lacks_market(study: Study, key: str) -> Iterator[Conflict]:
    """For the section [`key`], which needs one."""
    if not study.get(MarketSection):
        yield (key,), say("there is no market. Add a section [market] with a curve or a rate.")


def settings(study: Study) -> dict[str, object]:
    section = study[MarketSection]
    return {"market": section.model_dump(mode="json", include=section.keys_in_use)}
