"""The demo's model points against all policies, under stress. From the root: python -m benchmarks.model_points [COUNT]

A million policies take most of an hour, because each case values them all, in portions.
"""

import sys
import tempfile
from pathlib import Path

from bestand.demo.samples import write_demo
from bestand.sections import SECTIONS
from bestand.sections.comparison.check_paths import check_paths
from bestand.sections.comparison.results import cost_gap
from bestand.sections.comparison.stage import HELD_OUT
from bestand.sections.compression.keys import CompressionSection
from bestand.sections.compression.section import COMPRESSION
from bestand.sections.compression.stage import ModelPoints, policies_to_value
from bestand.sections.market.inputs import curve_of
from bestand.sections.market.stage import scenarios_of
from bestand.sections.standard.keys import rules_of
from bestand.study.inputs import read_inputs
from bestand.study.stages import compute
from bestand.valuation import value_options
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.engine.stresses import Stress
from bestand.valuation.standard.portions import value_in_portions

POINTS, PATHS = 1000, 32


def compressed_demo(count, budget):
    """The demo's study, run as far as the choice of its model points."""
    with tempfile.TemporaryDirectory() as folder:
        study = read_inputs(write_demo(Path(folder), count), SECTIONS)
    study.values[CompressionSection] = study[CompressionSection].model_copy(
        update={"points": budget, "alternatives": 0}
    )
    return compute(study, SECTIONS[: SECTIONS.index(COMPRESSION) + 1])


def main(count):
    study = compressed_demo(count, POINTS)
    policies, points, bases, scenarios = study[Portfolio], policies_to_value(study), study[Bases], scenarios_of(study)
    print(f"{len(points):,} points for {count:,} policies, on {PATHS} paths")
    for name, stress in {"base": Stress(), **HELD_OUT}.items():
        stressed, rules = stress.bases(bases), stress.rules(rules_of(study), curve_of(study))
        given = stressed, check_paths(points, stressed, stress.scenarios(scenarios), rules, PATHS), rules
        few = value_options(points, *given).total
        whole = value_in_portions(policies, *given, study[ModelPoints].margins).total
        gap, gap_bp = cost_gap(few, whole), few.zinsabschlag_bp - whole.zinsabschlag_bp
        print(
            f"{name:15} option cost {whole.option_cost:13,.0f} {gap:+.2%}   Zinsabschlag {gap_bp:+.3f} bp", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
