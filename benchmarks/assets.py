"""The Zinsabschlag of the 2007 look-alikes against their assets. From the root: python -m benchmarks.assets"""

import tempfile
from pathlib import Path

import pandas as pd

from bestand.demo.samples import write_example
from bestand.sections import SECTIONS
from bestand.sections.market.inputs import curve_of
from bestand.sections.market.keys import MarketSection
from bestand.sections.market.section import MARKET
from bestand.sections.standard.keys import rules_of
from bestand.study.inputs import read_inputs
from bestand.study.stages import compute
from bestand.valuation import Market, simulate, value_options
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio

LEVELS, SHIFTS = (1.0, 1.1, 1.2, 1.5, 2.0), (0.0, 0.01)


def main():
    with tempfile.TemporaryDirectory() as folder:
        study = read_inputs(write_example(Path(folder), "zinsabschlag-2007"), SECTIONS)
    compute(study, SECTIONS[: SECTIONS.index(MARKET)])
    policies, bases, given = study[Portfolio], study[Bases], rules_of(study)
    for shift in SHIFTS:
        scenarios = simulate(curve_of(study).shifted(shift), study[MarketSection].part(Market), years=policies.years)
        base, cuts = value_options(policies, bases, scenarios, given).segments, {}
        for level in LEVELS:
            assets = {name: level * max(own.reserve, own.guarantee_value) for name, own in base.items()}
            rules = given.model_copy(update={"assets": assets})
            cuts[f"{level:.0%}"] = value_options(policies, bases, scenarios, rules).summary()["zinsabschlag_bp"]
        print(f"curve {1e4 * shift:+.0f} bp", pd.DataFrame(cuts).T.round(2), sep="\n")


if __name__ == "__main__":
    main()
