"""Sections 4.1 to 4.3: priority lists and robust selection on a portfolio."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from ...files.sources import published
from ...models.multirange.best_plan import maximize_worst_case
from ...models.multirange.costs import UncertainKnapsack
from ...models.multirange.uncertainty import MultiRange
from ...models.priority import milps
from ...models.priority.scenarios import Scenarios
from ...models.result import plan_of
from ...solving.backend import Outcome, timing_solver
from ...solving.status import Array, Deadline
from ..chapter3.solver_effort import dual_effort
from ..simulation import mean_interval, stream
from .portfolios import OUTCOME_CHANCES, Portfolio

ORDERINGS = {"(4.1)": milps.ranked_order, "(4.4)": milps.pairwise_order}
THESIS_GROUP_SIZES = np.array([26, 15])


def scenario_arrays(portfolio: Portfolio) -> tuple[Array, Array, Array, Array, np.ndarray]:
    """Koç et al.'s scenarios, for `prioritize`: each risk group moves as one, at each budget."""
    projects, rows = np.arange(len(portfolio.names)), []
    for low, medium, budget in itertools.product(range(3), range(3), range(len(portfolio.budgets))):
        outcome = np.where(portfolio.group, medium, low)
        chance = OUTCOME_CHANCES[0, low] * OUTCOME_CHANCES[1, medium] * portfolio.chances[budget]
        npv, cost = portfolio.npv[outcome, projects], portfolio.cost[outcome, :, projects].T
        for own, weight in zip(*(portfolio.npv_scenarios or ([npv], [1])), strict=True):
            rows.append((own, cost, portfolio.budgets[budget], chance * weight))
    npvs, costs, budgets, chances = map(np.array, zip(*rows, strict=True))
    return npvs, costs, budgets, chances, portfolio.mandatory


def list_traces(
    portfolio: Portfolio, solver: str, time_limit: float, models: Iterable[str] = ORDERINGS
) -> pd.DataFrame:
    """The best value and bound over time, as the solver reports them for (4.1) and (4.4)."""
    scenarios, traces = Scenarios(*scenario_arrays(portfolio)), []
    for name in models:
        _, outcome = milps.solve_list_model(
            scenarios, ORDERINGS[name], timing_solver(solver), Deadline(time_limit), traced=True
        )
        trace = pd.DataFrame(outcome.trace, columns=["seconds", "value", "bound", "iterations"])
        trace = trace.where(trace.abs() < 1e50) * [1, *[milps.list_unit(scenarios)] * 2, 1]
        moved = ~trace.duplicated(["value", "bound"]) | (trace.index == len(trace) - 1)
        traces.append(trace[moved].assign(model=name, status=outcome.status))
    found = pd.concat(traces, ignore_index=True)
    return found.assign(gap=100 * (found["bound"] - found["value"]) / found["bound"].abs())


def uncertainty_budgets(portfolio: Portfolio) -> pd.DataFrame:
    """Table 4.1, scaled to the portfolio's two groups."""
    printed = published("table-4-1").set_index(["Budget", "Risk group"], append=True)
    sizes = np.tile(np.bincount(portfolio.group, minlength=2) / THESIS_GROUP_SIZES, 4)
    return printed.mul(sizes, axis=0).round().astype(int)


def budgets_from_probabilities(portfolio: Portfolio, settings: pd.DataFrame) -> pd.DataFrame:
    """Section 4.3.1's rule: given Γ_l, the Γ that allows the expected count of each outcome."""
    sizes, derived = np.bincount(portfolio.group, minlength=2), settings.copy()
    pessimistic, _, optimistic = np.floor(OUTCOME_CHANCES.T * sizes + 1e-9).astype(int)
    for setting in settings:
        npv_low, _, cost_low, _ = settings[setting].to_numpy().reshape(4, 2)
        npv = pessimistic + sizes - npv_low - optimistic
        cost = optimistic + sizes - cost_low - pessimistic
        derived[setting] = np.r_[npv_low, npv.clip(0), cost_low, cost.clip(0)]
    return derived


class _Plans(UncertainKnapsack):
    """With mandatory projects, and if `listed` with the priority variables of Table 4.5."""

    def __init__(
        self, cost: list[MultiRange], budget: Array, mandatory: np.ndarray, listed: bool
    ) -> None:
        super().__init__(cost, budget)
        self.A, self.b, self.listed = -np.eye(self.n)[mandatory], -np.ones(len(mandatory)), listed

    def model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        x, constraints = super().model(safe)
        if self.listed:
            constraints += milps.pairwise_order(cp.reshape(x, (1, self.n), order="C"))
        return x, constraints


def robust_problem(
    portfolio: Portfolio, setting: pd.Series, budget: Array, listed: bool = False
) -> tuple[MultiRange, UncertainKnapsack]:
    """(4.5): two ranges that meet at the most likely value, for NPVs and for each year's costs."""
    npv_low, npv_gamma, cost_low, cost_gamma = setting.to_numpy().reshape(4, 2)
    groups, unlimited = portfolio.group, [np.inf, np.inf]
    worst, likely, best = portfolio.npv
    npv = MultiRange(
        np.c_[likely, best],
        np.c_[likely - worst, best - likely],
        np.c_[npv_low, unlimited],
        npv_gamma,
        groups=groups,
    )
    years = portfolio.cost.transpose(1, 0, 2)
    costs = [
        _cost_set(most, usual, least, cost_low, cost_gamma, groups) for most, usual, least in years
    ]
    return npv, _Plans(costs, budget, portfolio.mandatory, listed)


def list_effort(
    portfolio: Portfolio, ordering: Any, solver: str, time_limit: float
) -> tuple[Outcome, float]:
    """How a solve of (4.1) or (4.4) ended, and its expected NPV."""
    scenarios = Scenarios(*scenario_arrays(portfolio))
    _, outcome = milps.solve_list_model(
        scenarios, ordering, timing_solver(solver), Deadline(time_limit)
    )
    return outcome, outcome.value * milps.list_unit(scenarios)


def reserved_shares(portfolio: Portfolio, setting: pd.Series, x: Array) -> dict[str, float]:
    """How far from likely to pessimistic a plan's worst costs lie, in percent, by who may take
    the good outcomes that the budgets of (4.7) require. The budgets shrink with the number who may.
    """
    cost_low, cost_gamma = setting.to_numpy().reshape(4, 2)[2:]
    sizes, found = np.maximum(np.bincount(portfolio.group, minlength=2), 1), {}
    for name in ("Any project", "Any with a cost that year", "Only those funded"):
        reserved = 0.0
        for worst, likely, best in portfolio.cost.transpose(1, 0, 2):
            may = (likely > 0) * (x > 0 if name == "Only those funded" else True) | (
                name == "Any project"
            )
            share = np.bincount(portfolio.group[may], minlength=2) / sizes
            if may.any():
                budgets = (cost_low * share).round(), (cost_gamma * share).round()
                cost = _cost_set(worst[may], likely[may], best[may], *budgets, portfolio.group[may])
                reserved += cost.worst_case(x[may], as_cost=True).value - likely[may] @ x[may]
        full = (portfolio.cost[0] - portfolio.cost[1]).sum(axis=0) @ x
        found[name] = 100 * reserved / full if full else math.nan
    return found


def _cost_set(
    worst: Array, likely: Array, best: Array, low: Array, gamma: Array, groups: Any
) -> MultiRange:
    ranges = np.c_[likely, worst], np.c_[likely - best, worst - likely]
    return MultiRange(*ranges, np.c_[low, [0, 0]], gamma, groups=groups, at_least=True)


def dual_results(
    portfolio: Portfolio, setting: pd.Series, solver: str, listed: bool = False
) -> pd.DataFrame:
    """The thesis's model (4.8) at each budget, with the solver's effort."""
    rows = []
    for budget in portfolio.budgets:
        npv, plans = robust_problem(portfolio, setting, budget, listed)
        outcome = dual_effort(npv, plans, solver, lean=True)
        rows.append((outcome.value * npv.unit, outcome.seconds, outcome.iterations, outcome.nodes))
    return pd.DataFrame(rows, columns=["objective", "seconds", "iterations", "nodes"])


def exact_results(portfolio: Portfolio, setting: pd.Series, solver: str) -> pd.DataFrame:
    """The true robust optimum at each budget, and its plan's worst cost in its dearest year."""
    rows = []
    for budget in portfolio.budgets:
        npv, plans = robust_problem(portfolio, setting, budget)
        result = maximize_worst_case(npv, plans, solver=solver)
        x = plan_of(result)
        worst = np.array([each.worst_case(x, as_cost=True).value for each in plans.cost])
        likely, pessimistic = portfolio.cost[1] @ x, portfolio.cost[0] @ x
        with np.errstate(invalid="ignore", divide="ignore"):
            reserved = (worst - likely).sum() / (pessimistic - likely).sum()
        rows.append((x, result.value, int(x.sum()), 100 * reserved, result.solver))
    return pd.DataFrame(rows, columns=["plan", "exact", "funded", "reserved", "solver"])


def score_policies(
    portfolio: Portfolio, plans: dict[str, Array], order: np.ndarray, count: int, seed: int
) -> pd.DataFrame:
    """NPV and overruns on common futures. `plans` has a row per budget for each policy."""
    random, n = stream(seed, "capital futures"), len(portfolio.names)
    cumulative, rows = OUTCOME_CHANCES.cumsum(axis=1)[portfolio.group, :2], []
    level = random.choice(
        len(portfolio.budgets), count, p=portfolio.chances / portfolio.chances.sum()
    )
    together = random.uniform(size=(count, 2))[:, portfolio.group]
    draws: dict[str, Any] = {
        "Independent": random.uniform(size=(2, count, n)),
        "Groups move as one": (together, together),
    }
    for kind, (for_npv, for_cost) in draws.items():
        npv = portfolio.npv[(for_npv[:, :, None] > cumulative).sum(axis=2), np.arange(n)]
        if portfolio.npv_scenarios:
            values, chances = portfolio.npv_scenarios
            npv = values[random.choice(len(chances), count, p=chances / chances.sum())]
        cost = portfolio.cost[(for_cost[:, :, None] > cumulative).sum(axis=2), :, np.arange(n)]
        cost = cost.transpose(0, 2, 1)
        budget = portfolio.budgets[level]
        equally = np.full(count, 1 / count)
        likely_npv = np.broadcast_to(portfolio.npv[1], npv.shape)
        likely_cost = np.broadcast_to(portfolio.cost[1], cost.shape)
        funded = {name: x[level] for name, x in plans.items()}
        for name, seen in (("List, on likely costs", likely_cost), ("List, on actual costs", cost)):
            funded[name] = Scenarios(likely_npv, seen, budget, equally, portfolio.mandatory).funded(
                order
            )
        for name, x in funded.items():
            total = (npv * x).sum(axis=1)
            overrun = (np.einsum("stn,sn->st", cost, x) > budget * (1 + 1e-9)).any(axis=1)
            margin = mean_interval(total)[1] - total.mean()
            rows.append(
                (kind, name, total.mean(), margin, np.percentile(total, 5), 100 * overrun.mean())
            )
    return pd.DataFrame(
        rows, columns=["Futures", "Plan", "Mean NPV", "±", "5th percentile", "Overruns (%)"]
    )
