"""The market's part of results.json."""

from typing import Any

import numpy as np

from bestand.sections.market.inputs import MarketInputs
from bestand.sections.market.stage import MarketModel
from bestand.study import Study

_SPOT_YEARS = np.arange(1, 151)


def figures(study: Study) -> dict[str, Any]:
    model = study[MarketModel]
    spots, validation = model.scenarios.curve.spot(_SPOT_YEARS), model.validation
    counts, options = validation.summary().sum(), validation.options
    options = options[["asset", "year", "tenor", "price", "simulated", "standard_error", "allowed"]]
    content = {
        "spot": dict(zip(map(str, _SPOT_YEARS), spots.round(15).tolist(), strict=True)),
        **study[MarketInputs].origin.figures,
        "scenarios": model.scenarios.count,
        "validation": {
            "passed": validation.passed,
            "tests": int(counts["tests"]),
            "failed": int(counts["tests"] - counts["passed"]),
            "options": options.astype(object).where(options.notna(), None).to_dict("records"),
        },
    }
    if fit := model.calibration:
        content["calibration"] = {
            "mean_reversion": fit.mean_reversion,
            "rate_volatility": fit.rate_volatility,
            "error_bp": 1e4 * fit.error,
            "quotes": fit.quotes.to_dict("records"),
        }
    return {"market": content}
