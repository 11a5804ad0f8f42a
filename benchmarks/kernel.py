"""The kernel of the standard procedure against its NumPy twin. From the root: python -m benchmarks.kernel"""

import timeit
import tracemalloc

import numpy as np

from bestand.common.threads import cores
from bestand.valuation import Market, Rules, simulate
from bestand.valuation.standard.book import build_book
from bestand.valuation.standard.paths import path_costs
from tests import support
from tests.valuation.standard import twin

POINTS, SCENARIOS = 120, 5000
RULES = Rules(declared_rate=0.025, rational_share=0.5, terminal_bonus_share=0.3, dynamic_lapse=10)


def kernel(portfolio, scenarios, threads=None):
    book = build_book(portfolio, support.full_bases(), scenarios.curve, RULES, summing=True)
    return path_costs(book, scenarios, RULES, threads=threads)


def speed():
    """All six products with every option. Both sides build their schedules and bond prices."""
    portfolio = support.mixed_portfolio(POINTS)
    scenarios = simulate(support.CURVE, Market(scenarios=SCENARIOS), years=portfolio.years)
    started = timeit.default_timer()
    expected = twin.payments_in(portfolio, support.full_bases(), scenarios, RULES)
    baseline = timeit.default_timer() - started
    gap = np.abs(kernel(portfolio, scenarios) - expected).max() / expected.max()  # this call also compiles
    print(f"{POINTS} policies, {SCENARIOS:,} scenarios; largest relative difference {gap:.0e}")
    print(f"NumPy twin           {baseline:6.2f} s")
    for threads in sorted({1, cores()}):
        seconds = min(timeit.repeat(lambda threads=threads: kernel(portfolio, scenarios, threads), number=1, repeat=3))
        print(f"kernel, {threads:2} thread(s) {seconds:6.2f} s   {baseline / seconds:.0f} times as fast")


def memory():
    for policies, count in ((1000, 500), (1000, 5000), (10_000, 500)):
        portfolio = support.mixed_portfolio(policies)
        scenarios = simulate(support.CURVE, Market(scenarios=count), years=portfolio.years)
        tracemalloc.start()
        kernel(portfolio, scenarios)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        whole = 8 * policies * count * portfolio.years
        print(
            f"{policies:,} policies, {count:,} scenarios: "
            f"{peak / 1e6:.0f} MB, against {whole / 1e6:,.0f} MB for all at once"
        )


if __name__ == "__main__":
    speed()
    memory()
