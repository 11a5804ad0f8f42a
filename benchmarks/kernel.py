"""The kernel of the standard procedure against its NumPy twin. From the root: python -m benchmarks.kernel"""

import timeit

import numpy as np

from bestand.valuation import Market, Rules, simulate
from bestand.valuation.schedule import build_schedule
from bestand.valuation.standard.book import build_book
from bestand.valuation.standard.paths import cores, path_costs
from tests import support
from tests.valuation import twin

POINTS, SCENARIOS = 300, 5000


def main():
    portfolio, bases = support.random_portfolio(POINTS, product="endowment"), support.bases()
    scenarios = simulate(support.CURVE, Market(scenarios=SCENARIOS), years=portfolio.years)
    rules = Rules(declared_rate=0.025, rational_share=0.5)

    def plain():
        return twin.shortfalls(build_schedule(portfolio, bases), scenarios, rules)

    def kernel(threads):
        return path_costs(build_book(portfolio, bases, scenarios.curve), scenarios, rules, threads=threads)[0]

    expected = plain()
    gap = np.abs(kernel(1) - expected).max() / expected.max()  # this call also compiles
    print(f"{POINTS} endowments, {SCENARIOS:,} scenarios; best of 5; largest relative difference {gap:.0e}")
    baseline = min(timeit.repeat(plain, number=1, repeat=5))
    print(f"NumPy twin           {baseline:6.2f} s")
    for threads in sorted({1, cores()}):
        seconds = min(timeit.repeat(lambda threads=threads: kernel(threads), number=1, repeat=5))
        print(f"kernel, {threads:2} thread(s) {seconds:6.2f} s   {baseline / seconds:.0f} times as fast")


if __name__ == "__main__":
    main()
