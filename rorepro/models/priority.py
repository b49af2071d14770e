"""Priority lists: Koç et al.'s model (4.1), the thesis's (4.4), and `prioritize`."""

import math
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from ..solving import backend
from ..solving.status import Deadline, is_proved, money_unit, status_of
from .priority_scenarios import Scenarios
from .priority_search import ListSearch
from .result import Result, solver_names

# Roughly how fast CVXPY states (4.4); with less time left than that, it is not tried.
PAIRS_PER_SECOND = 50_000
# Up to this many scenarios (4.4) can beat the search, so it gets most of the time.
FEW_SCENARIOS = 12


@dataclass(frozen=True, eq=False)
class PriorityList(Result):
    """`order` lists positions from 0, best first; `x` is (scenarios, n), 1 where funded."""

    order: Any


def pairwise_order(x: Any) -> list[Any]:
    """(4.2) and (4.3): y says which of two projects may be funded without the other."""
    first, second = np.triu_indices(x.shape[1], 1)
    if not len(first):
        return []
    y = cp.Variable((1, len(first)), boolean=True)
    return [y >= x[:, first] - x[:, second], 1 - y >= x[:, second] - x[:, first]]


def ranked_order(x: Any) -> list[Any]:
    """Constraints (c) to (g) of (4.1): z gives each project a rank, and y follows the ranks."""
    n = x.shape[1]
    first, second = np.nonzero(~np.eye(n, dtype=bool))
    z, y = cp.Variable((n, n), boolean=True), cp.Variable((n, n), boolean=True)
    height = z @ (n - np.arange(1, n + 1))
    return [
        cp.sum(z, axis=0) == 1,
        cp.sum(z, axis=1) == 1,
        n * y[first, second] >= height[first] - height[second],
        (y + y.T)[np.triu_indices(n, 1)] == 1,
        x[:, first] >= x[:, second] + cp.reshape(y[first, second], (1, -1), order="C") - 1,
    ]


def solve_list_model(
    scenarios: Scenarios, ordering: Any, solver: str, deadline: Deadline, traced: bool = False
) -> tuple[np.ndarray | None, backend.Outcome]:
    """Solve (4.1) or (4.4), by the `ordering` given. The outcome is in units of `list_unit`."""
    x, unit = cp.Variable(scenarios.npv.shape, boolean=True), money_unit(scenarios.cost)
    constraints = [
        cp.sum(cp.multiply(scenarios.cost[:, t] / unit, x), axis=1) <= scenarios.budget[:, t] / unit
        for t in range(scenarios.cost.shape[1])
    ]
    constraints += ordering(x) + [x[:, project] == 1 for project in scenarios.mandatory]
    expected_npv = cp.sum(cp.multiply(scenarios.worth / list_unit(scenarios), x))
    problem = cp.Problem(cp.Maximize(expected_npv), constraints)
    outcome = backend.solve(problem, solver, deadline, traced=traced)
    return scenarios.list_from(np.asarray(x.value)) if outcome.found else None, outcome


def list_unit(scenarios: Scenarios) -> float:
    return money_unit(scenarios.npv)


def prioritize(
    npv: Any,
    cost: Any,
    budget: Any,
    probability: Any,
    mandatory: Any = (),
    time_limit: float | None = None,
    solver: str = "auto",
) -> PriorityList:
    """The list with the highest expected NPV, when each scenario funds a top part of it.

    npv: (scenarios, n); cost: (scenarios, periods, n); budget: (scenarios, periods).
    `mandatory` holds the positions of projects that every scenario must fund.
    """
    backend.check_solver(solver)
    deadline, scenarios = Deadline(time_limit), Scenarios(npv, cost, budget, probability, mandatory)
    if (scenarios.room < 0).any():
        return PriorityList(None, math.nan, -math.inf, "infeasible", "search", None)
    search, unit, used = ListSearch(scenarios), list_unit(scenarios), "search"
    search.run(deadline.share(0.3 if scenarios.count <= FEW_SCENARIOS else 1))
    order, bound = search.order, search.bound
    time_to_state = scenarios.count * scenarios.n**2 / PAIRS_PER_SECOND
    if not is_proved(search.value, bound, unit) and deadline.remaining > time_to_state:
        found, outcome = solve_list_model(scenarios, pairwise_order, solver, deadline)
        if found is not None and scenarios.value(found) > search.value:
            order = found
        bound, used = min(bound, outcome.bound * unit), solver_names(used, outcome.solver)

    # Putting ties in the order given can only let a scenario reach further down the list.
    for _ in range(scenarios.n):
        order, before = scenarios.list_from(scenarios.funded(order)), order
        if (order == before).all():
            break
    value, x = scenarios.value(order), scenarios.funded(order)
    shown = x if scenarios.labels is None else pd.DataFrame(x, npv.index, scenarios.labels)
    bound = float(max(bound, value))
    return PriorityList(shown, value, bound, status_of(value, bound, unit, deadline), used, order)
