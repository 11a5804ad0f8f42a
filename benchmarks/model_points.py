"""The demo's model points against all policies, under stress. From the root: python -m benchmarks.model_points [COUNT]

A million policies take most of an hour, because each case values them all, in portions.
"""

import sys
import tempfile
from pathlib import Path

from bestand.demo.samples import write_demo
from bestand.reports.proof import cost_gap
from bestand.study.best_estimates import set_assumptions, set_expenses
from bestand.study.check_paths import check_paths
from bestand.study.inputs import read_inputs
from bestand.study.model_points import choose_points
from bestand.study.proof import HELD_OUT
from bestand.valuation import Market, simulate, value_options
from bestand.valuation.engine.stresses import Stress
from bestand.valuation.standard.portions import value_in_portions

POINTS, PATHS = 1000, 32


def compressed_demo(count, budget):
    """The inputs, the bases, the scenarios, the choice and its points."""
    with tempfile.TemporaryDirectory() as folder:
        inputs = read_inputs(write_demo(Path(folder), count))
    study, policies, curve = inputs.study, inputs.portfolio, inputs.curve
    bases = inputs.bases(set_assumptions(inputs.evidence), set_expenses(inputs.evidence))
    scenarios = simulate(curve, study.market.part(Market), years=policies.years, seed=study.seed)
    asked = study.compression.model_copy(update={"points": budget, "alternatives": 0})
    study = study.model_copy(update={"compression": asked})
    chosen = choose_points(study, policies, bases, curve, scenarios, lambda _: None)
    points = policies.take(chosen.compression.rows, chosen.compression.weights.to_numpy())
    return inputs, bases, scenarios, chosen, points


def main(count):
    inputs, bases, scenarios, chosen, points = compressed_demo(count, POINTS)
    study, policies, curve = inputs.study, inputs.portfolio, inputs.curve
    print(f"{len(points):,} points for {count:,} policies, on {PATHS} paths")
    for name, stress in {"base": Stress(), **HELD_OUT}.items():
        stressed, rules = stress.bases(bases), stress.rules(study.rules, curve)
        given = stressed, check_paths(points, stressed, stress.scenarios(scenarios), rules, PATHS), rules
        few, whole = value_options(points, *given).total, value_in_portions(policies, *given, chosen.margins).total
        gap, gap_bp = cost_gap(few, whole), few.zinsabschlag_bp - whole.zinsabschlag_bp
        print(
            f"{name:15} option cost {whole.option_cost:13,.0f} {gap:+.2%}   Zinsabschlag {gap_bp:+.3f} bp", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
