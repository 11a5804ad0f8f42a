"""The value and the fair fee of one contract."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common import Finding, InputError, finding, say, suggest
from bestand.common.arrays import FloatArray
from bestand.tables.table import RateTable
from bestand.valuation.variable_annuity.behaviour import Behaviour, Mixture, Name, Strategy
from bestand.valuation.variable_annuity.book import new_book
from bestand.valuation.variable_annuity.choices import map_choices
from bestand.valuation.variable_annuity.contract import Contract
from bestand.valuation.variable_annuity.fund import Fund, Paths
from bestand.valuation.variable_annuity.methods import Numerics, OnGrid, OnPaths, Parts, is_optimal, use_grid
from bestand.valuation.variable_annuity.results import ContractValue, FairFee, Measured, Simulation, bump
from bestand.valuation.variable_annuity.search import HIGHEST_FEE, Root, find_fee

_SIGMAS = 4
_FEWEST_CHECK_PATHS = 1000
_NEGLIGIBLE = 1e-5  # of the premium: what a simulation may miss because no path reaches it
_LARGE_GRID_ERROR = 0.0025  # of the premium
_LARGE_FEE_ERROR = {"grid": 0.05, "monte_carlo": 0.02}  # of the fee; one below a basis point is never large


def value_contract(
    contract: Contract,
    fund: Fund,
    fee: float,
    behaviour: Behaviour = "hold",
    *,
    mortality: ArrayLike | None = None,
    numerics: Numerics | None = None,
    greeks: bool = False,
    seed: int = 1,
    paths: Paths | None = None,
) -> ContractValue:
    """At issue, for a yearly `fee` that is taken continuously from the account.

    `mortality` has the probability of death in each policy year. With `paths` of your own, these are simulated.
    """
    if not abs(fee) <= HIGHEST_FEE:
        raise InputError(say("the fee must be a decimal between -1 and 1."))
    if greeks and paths:
        raise InputError(say("Greeks need paths that can be drawn again. Leave out paths, or greeks."))
    return Pricer(contract, fund, behaviour, mortality, numerics, seed, paths).value(fee, greeks)


def fair_fee(
    contract: Contract,
    fund: Fund,
    behaviour: Behaviour = "hold",
    *,
    mortality: ArrayLike | None = None,
    numerics: Numerics | None = None,
    greeks: bool = False,
    seed: int = 1,
) -> FairFee:
    """The fee at which the benefits are worth what is invested. Every fee is tried on the same paths or nodes."""
    return Pricer(contract, fund, behaviour, mortality, numerics, seed).fair_fee(greeks)


def yearly_rates(table: RateTable, term: int, **holder: object) -> FloatArray:
    """A table's rates for the policy years 1 to `term`. `holder` gives its axes at issue, as in age=40, sex="M"."""
    duration = np.arange(term)
    keys = {axis: np.asarray(value) for axis, value in holder.items()}
    keys |= {axis: keys[axis] + duration for axis in ("age", "year") if axis in keys}
    keys |= {"duration": duration, "policy_duration": duration, "remaining_term": term - duration}
    return table.rates(keys, where=np.full(term, True))


def parts_of(contract: Contract, behaviour: Behaviour, mortality: ArrayLike | None) -> Parts:
    parts = []
    for share, part in behaviour.parts if isinstance(behaviour, Mixture) else [(1.0, behaviour)]:
        if isinstance(part, str) and part not in get_args(Name):
            hint = suggest(part, get_args(Name))
            raise InputError(say("there is no behaviour '{name}'. {hint}", name=part, hint=hint))
        strategy = Strategy(behaviour=part) if isinstance(part, str) else part
        parts.append((share, new_book(contract, strategy, mortality)))
    return parts


class Pricer:
    """One contract, with the paths or nodes on which every fee is valued."""

    def __init__(
        self,
        contract: Contract,
        fund: Fund,
        behaviour: Behaviour,
        mortality: ArrayLike | None,
        numerics: Numerics | None,
        seed: int,
        paths: Paths | None = None,
    ) -> None:
        self.contract, self.fund, self.seed = contract, fund, seed
        self.numerics = numerics or Numerics()
        self.parts = parts = parts_of(contract, behaviour, mortality)
        on_grid = use_grid(parts, fund, "monte_carlo" if paths else self.numerics.method)
        needs_grid = on_grid or any(is_optimal(book) for _, book in parts)
        self.grid = OnGrid(parts, fund, self.numerics.refinement) if needs_grid else None
        self.method = (
            self.grid if self.grid and on_grid else OnPaths(parts, fund, paths or self.numerics.paths, seed, self.grid)
        )
        self.name: Literal["grid", "monte_carlo"] = "grid" if on_grid else "monte_carlo"

    def fair_fee(self, greeks: bool = False) -> FairFee:
        premium = self.contract.premium + self.contract.later_premiums.sum()
        seen: dict[float, float] = {}

        def rough(fee: float) -> float:
            if fee not in seen:
                seen[fee] = self.method.rough(fee)
            return seen[fee] / premium

        @cache
        def full(fee: float) -> tuple[float, float]:
            net = self.method.measure(self.method.sample(fee, self.fund))
            return net.value / premium, net.error / premium

        root = find_fee(rough, full)
        offset = 0.0 if root.fee is None else premium * rough(root.fee)
        at = None if root.fee is None else self.value(root.fee, greeks)
        findings = (*_judge_fee(root, self.name), *(at.findings if at else ()))
        return FairFee(*root, self.name, at, pd.Series(seen, name="net_cost").sort_index() - offset, findings)

    def value(self, fee: float, greeks: bool = False) -> ContractValue:
        method, fund = self.method, self.fund
        simulation = self._simulate(fee)
        if simulation and method is not self.grid:
            net, findings = simulation.parts["net_cost"], []
        else:
            net = method.measure(method.sample(fee, fund))
            findings = list(_judge_grid(net, simulation, self.contract.premium, fee))
        optimal = [part for part, (_, book) in enumerate(self.parts) if is_optimal(book)]
        rule = self.grid.solution(optimal[0], 1, fee, fund) if self.grid and optimal else None
        invested_at_issue = self.contract.premium * (1 - self.contract.initial_charge)
        invested_later = float(simulation.by_year["later_premiums"].sum()) if simulation else 0.0
        return ContractValue(
            contract=self.contract,
            fund=fund,
            fee=fee,
            method=self.name,
            net_cost=net.value,
            error=net.error,
            invested=invested_at_issue + invested_later,
            simulation=simulation,
            greeks=bump(partial(method.sample, fee), fund, method.measure) if greeks else None,
            choices=map_choices(rule, self.contract) if rule else None,
            findings=tuple(findings),
        )

    def _simulate(self, fee: float) -> Simulation | None:
        method = self.method
        if isinstance(method, OnGrid):
            if not self.numerics.check_paths:
                return None
            count = max(self.numerics.check_paths, _FEWEST_CHECK_PATHS)
            method = OnPaths(self.parts, self.fund, count, self.seed, method)
        return Simulation.of(method.flows(fee, self.fund, method.paths), method.paths)


def _judge_grid(net: Measured, simulation: Simulation | None, premium: float, fee: float) -> Iterator[Finding]:
    coarse = net.error > _LARGE_GRID_ERROR * premium
    if coarse:
        message = say(
            "The grid is coarse for this contract: its error is put at {share:.2%} of the premium. Raise refinement."
        )
        yield finding("warning", message, share=net.error / premium)
    if not simulation:
        return
    simulated = simulation.parts["net_cost"]
    gap = abs(simulated.value - net.value)
    agrees = gap <= _SIGMAS * simulated.error + net.error + _NEGLIGIBLE * premium
    message = say(
        "At a fee of {fee:.3%}, a simulation on {paths:,} paths is {gap:,.2f} € off the grid's value, with a standard "
        "error of {se:,.2f} € and a grid error of {error:,.2f} €{verdict}"
    )
    figures = {"fee": fee, "paths": simulation.paths, "gap": gap, "se": simulated.error, "error": net.error}
    if agrees:
        yield finding("note" if coarse else "passed", message, **figures, verdict=".")
    else:
        yield finding("warning", message, **figures, verdict=say(". That is too far: raise refinement."))


def _judge_fee(root: Root, method: str) -> Iterator[Finding]:
    if root.outcome == "none":
        message = say("There is no fair fee. Even at a fee of 100 %, the benefits are worth more than is invested.")
        yield finding("warning", message)
    if root.outcome == "below_zero":
        message = say("The fair fee is below zero: the expected surrender charges more than pay for the guarantees.")
        yield finding("note", message)
    if root.fee is not None and (root.error or 0) > max(1e-4, _LARGE_FEE_ERROR[method] * abs(root.fee)):
        message = say("The fair fee of {fee:.3%} has a numerical error of {error:.3%}. Raise {key}.")
        key = "refinement" if method == "grid" else "paths"
        yield finding("warning", message, fee=root.fee, error=root.error, key=key)
