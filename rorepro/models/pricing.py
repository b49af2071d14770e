"""Robust prices against competitors whose prices fall in several ranges: (4.14) and (4.21)."""

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from ..solving import backend
from ..solving.status import Array, Deadline, is_proved, money_unit, status_of
from .inputs import common_labels, labelled, labels_of, numbers
from .multirange import MultiRange
from .result import Result, solver_names

# Closing the gap to the exact optimum takes a round for every few goods.
MOST_GOODS_FOR_EXACT = 50


class Market:
    """Demand for good i is a_i - β_i p_i + Σ_j (α_ij q_ij ± noise), for competitors' prices q.

    One competitor: alpha is (n,); levels and noise are (n, K); level_budgets (K,) is the most
        goods at each level, as in (4.12).
    M competitors: alpha is (n, M); levels and noise are (n, M, K); level_budgets, (K,) or
        (n, K), is the most competitors at each level of a good, as in (4.18).
    deviation_budget: the most noise terms that turn against the seller. None is all.
    """

    def __init__(
        self,
        a: Any,
        beta: Any,
        alpha: Any,
        levels: Any,
        noise: Any,
        level_budgets: Any,
        deviation_budget: float | None = None,
    ) -> None:
        self.a = numbers("a", a, (None,))
        self.n = n = len(self.a)
        self.beta = np.broadcast_to(numbers("beta", beta, (n,) if np.ndim(beta) else ()), n)
        if (self.beta <= 0).any():
            raise ValueError("beta must be above 0: otherwise revenue grows without end in price")
        several = numbers("alpha", alpha).ndim > 1
        self.alpha = numbers("alpha", alpha, (n, None) if several else (n,))
        self.levels = numbers("levels", levels, (*self.alpha.shape, None), nonnegative=True)
        self.noise = numbers("noise", noise, self.levels.shape, nonnegative=True)
        given = {"a": a, "beta": beta, "alpha": alpha, "levels": levels, "noise": noise}
        self.labels = common_labels(**{name: labels_of(each) for name, each in given.items()})

        count = self.levels.shape[-1]
        self._good = np.repeat(np.arange(n), self.alpha.size // n)
        shape = (n, count) if several and np.ndim(level_budgets) > 1 else (count,)
        budgets = numbers("level_budgets", level_budgets, shape, nonnegative=True, infinite=True)
        self._shifts = MultiRange(
            (self.alpha[..., None] * self.levels).reshape(-1, count),
            self.noise.reshape(-1, count),
            np.broadcast_to(budgets, (n, count)) if several else budgets,
            deviation_budget,
            groups=self._good if several else None,
        )

    def nominal_prices(self, competitors: Any) -> Any:
        """The best prices if the competitors' prices, shaped like alpha, are known."""
        shift = self.alpha * numbers("competitors", competitors, self.alpha.shape)
        return labelled(self._best_prices(self.a + self._per_good(shift)), self.labels)

    def worst_revenue(self, prices: Any) -> float:
        """The exact worst case of (4.13) or (4.20)."""
        common_labels(prices=labels_of(prices), market=self.labels)
        p = numbers("prices", prices, (self.n,), nonnegative=True)
        return float(p @ (self._worst_intercepts(p) - self.beta * p))

    def _per_good(self, shifts: Array) -> Array:
        return shifts.reshape(self.n, -1).sum(axis=1)

    def _worst_intercepts(self, prices: Array) -> Array:
        return self.a + self._per_good(self._shifts.worst_case(prices[self._good]).coefficients)

    def _best_prices(self, intercepts: Array) -> Array:
        return np.maximum(intercepts, 0) / (2 * self.beta)


class _Pricing:
    """The quadratic programmes, with each good's price in units that suit the solvers."""

    def __init__(self, market: Market, solver: str, deadline: Deadline) -> None:
        self.market, self.solver, self.deadline = market, solver, deadline
        typical = market.a + market._per_good(market._shifts.nominal.mean(axis=1))
        self.price_unit = 10 * money_unit(np.abs(typical) / market.beta)
        self.demand_unit = 10 * money_unit(typical)
        self.unit = self.price_unit * self.demand_unit
        self.p = cp.Variable(market.n, nonneg=True)

    def solve(self, linear: Any, constraints: list[Any]) -> tuple[Array | None, backend.Outcome]:
        slope = self.market.beta * self.price_unit / self.demand_unit
        revenue = linear - slope @ cp.square(self.p)
        outcome = backend.solve(
            cp.Problem(cp.Maximize(revenue), constraints), self.solver, self.deadline
        )
        return None if self.p.value is None else np.maximum(
            self.p.value, 0
        ) * self.price_unit, outcome

    def solve_dual(self) -> tuple[Array | None, backend.Outcome]:
        """(4.14) or (4.21): the multi-range dual, with prices in the place of a plan."""
        shift, constraints = self.market._shifts._dual(self.p[self.market._good], self.demand_unit)
        return self.solve(self.market.a / self.demand_unit @ self.p + shift, constraints)

    def solve_against(self, intercepts: list[Array]) -> tuple[Array | None, backend.Outcome]:
        level = cp.Variable()
        return self.solve(level, [level <= np.array(intercepts) / self.demand_unit @ self.p])


def set_prices(
    market: Market, method: str = "auto", solver: str = "auto", time_limit: float | None = None
) -> Result:
    """The prices whose worst revenue is best.

    method="auto" reports the exact worst revenue, and for up to 50 goods goes on to the exact
    optimum. method="dual" solves the thesis's model and reports its objective.
    """
    if method not in ("auto", "dual"):
        raise ValueError(f"method must be auto or dual, not {method!r}")
    deadline = Deadline(time_limit)
    pricing = _Pricing(market, solver, deadline)
    prices, outcome = pricing.solve_dual()
    if prices is None:
        return Result(None, math.nan, math.inf, outcome.status, outcome.solver)
    value, bound, used = outcome.value * pricing.unit, outcome.bound * pricing.unit, outcome.solver
    if method == "auto":
        known = bound if market._shifts.dual_is_exact else math.inf
        prices, value, bound, used = _improve(pricing, prices, known, used)
    _warn_of_negative_demand(market, prices)
    bound = max(bound, value)
    status = status_of(value, bound, pricing.unit, deadline)
    return Result(labelled(prices, market.labels), value, bound, status, used)


def _improve(
    pricing: _Pricing, start: Array, bound: float, used: str
) -> tuple[Array, float, float, str]:
    """Cutting planes on true worst cases. The best reply to any one of them is a bound."""
    market, cases = pricing.market, list[Array]()
    trial, best, value = start, start, -math.inf
    for _ in range(50 * market.n):
        cases.append(market._worst_intercepts(trial))
        if (revenue := float(trial @ (cases[-1] - market.beta * trial))) > value:
            best, value = trial, revenue
        bound = min(bound, float(market.beta @ market._best_prices(cases[-1]) ** 2))
        if is_proved(value, bound, pricing.unit) or market.n > MOST_GOODS_FOR_EXACT:
            break
        found, outcome = pricing.solve_against(cases)
        if found is None:
            break
        trial, bound = found, min(bound, outcome.bound * pricing.unit)
        used = solver_names(used, outcome.solver)
    return best, value, bound, used


def _warn_of_negative_demand(market: Market, prices: Array) -> None:
    """Look at each good with every competitor at its worst level."""
    shifts = market._shifts
    noise = shifts.deviation[:, :, 0] * min(shifts.deviation_budget[0], 1)
    possible = shifts.range_budgets[shifts.groups] > 0
    lowest = market._per_good(np.where(possible, shifts.nominal - noise, np.inf).min(axis=1))
    short = np.flatnonzero(
        (market.a - market.beta * prices + lowest < 0) & (prices > 1e-6 * prices.max())
    )
    if len(short):
        goods = (short if market.labels is None else market.labels[short]).tolist()
        warnings.warn(
            f"these prices imply negative demand for goods {goods[:10]} if their competitors "
            "all charge their worst levels; the linear model counts that as negative revenue",
            stacklevel=3,
        )
