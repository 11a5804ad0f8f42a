"""The Zinsabschlag of the 2007 look-alikes against their assets. From the root: python -m benchmarks.assets"""

import tempfile
from pathlib import Path

import pandas as pd

from bestand.demo.samples import write_example
from bestand.study.best_estimates import set_assumptions
from bestand.study.inputs import read_inputs
from bestand.valuation import Market, simulate, value_options

LEVELS, SHIFTS = (1.0, 1.1, 1.2, 1.5, 2.0), (0.0, 0.01)


def main():
    with tempfile.TemporaryDirectory() as folder:
        inputs = read_inputs(write_example(Path(folder), "zinsabschlag-2007"))
    study, policies, bases = inputs.study, inputs.portfolio, inputs.bases(set_assumptions(inputs.evidence))
    for shift in SHIFTS:
        scenarios = simulate(inputs.curve.shifted(shift), study.market.part(Market), years=policies.years)
        base, cuts = value_options(policies, bases, scenarios, study.rules).segments, {}
        for level in LEVELS:
            assets = {name: level * max(own.reserve, own.guarantee_value) for name, own in base.items()}
            rules = study.rules.model_copy(update={"assets": assets})
            cuts[f"{level:.0%}"] = value_options(policies, bases, scenarios, rules).summary()["zinsabschlag_bp"]
        print(f"curve {1e4 * shift:+.0f} bp", pd.DataFrame(cuts).T.round(2), sep="\n")


if __name__ == "__main__":
    main()
