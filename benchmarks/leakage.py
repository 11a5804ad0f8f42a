"""The leakage of the demo's company, today and at ±200 bp. From the root: python -m benchmarks.leakage"""

from benchmarks.model_points import compressed_demo
from bestand.sections.company.keys import CompanySection
from bestand.sections.compression.stage import policies_to_value
from bestand.sections.market.inputs import curve_of
from bestand.sections.market.keys import MarketSection
from bestand.sections.standard.keys import rules_of
from bestand.study.keys import part_of
from bestand.valuation import Market, simulate
from bestand.valuation.company import CompanyRules, value_company
from bestand.valuation.contracts.bases import Bases

POLICIES, POINTS, SCENARIOS = 100_000, 600, 10_000


def main():
    study = compressed_demo(POLICIES, POINTS)
    points, bases = policies_to_value(study), study[Bases]
    market = study[MarketSection].part(Market).model_copy(update={"scenarios": SCENARIOS})
    rules = part_of(study[CompanySection], CompanyRules).following(rules_of(study))
    for shift in (0.0, -0.02, 0.02):
        scenarios = simulate(curve_of(study).shifted(shift), market, years=points.years, seed=study.keys.seed)
        own = value_company(points, bases, scenarios, rules).figures
        print(
            f"{shift:+.0%}: leakage {own.leakage / own.assets:+.4%} of the assets, {own.leakage / own.leakage_se:+.1f} "
            f"standard errors; certain path {own.leakage_ce / own.assets:.0e}, "
            f"imbalance {own.imbalance / own.assets:.0e}",
            flush=True,
        )


if __name__ == "__main__":
    main()
