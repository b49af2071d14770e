"""Solving over a feasible set, and the nominal problems that the search asks for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from ..solving import backend
from ..solving.knapsack import Packing, pack
from ..solving.search import Found, Landscape, Oracle, search
from ..solving.status import WORKING_GAP, Array, Deadline, money_unit
from .feasible import FeasibleSet, Knapsack
from .inputs import common_labels
from .result import solver_names


def check_pair(name: str, uncertain: Any, plans: FeasibleSet, solver: str) -> pd.Index | None:
    """Check that a model of the coefficients fits the plans, and give their labels."""
    backend.check_solver(solver)
    if not isinstance(plans, FeasibleSet):
        raise TypeError(
            f"plans must be a feasible set such as Knapsack, not {type(plans).__name__}"
        )
    if uncertain.n != plans.n:
        raise ValueError(f"{name} has {uncertain.n} coefficients, but plans has {plans.n} projects")
    return common_labels(**{name: uncertain.labels, "plans": plans.labels})


def solve_over(
    plans: FeasibleSet,
    x: Any,
    objective: Any,
    constraints: list[Any],
    solver: str,
    deadline: Deadline,
    extra: Sequence[Any] = (),
    gap: float = WORKING_GAP,
) -> tuple[Array | None, backend.Outcome]:
    """Solve until the plan is truly feasible. Cuts are added to `constraints`, for reuse."""
    while True:
        problem = cp.Problem(objective, [*constraints, *extra])
        outcome = backend.solve(problem, solver, deadline, gap=gap)
        if not outcome.found:
            return None, outcome
        plan = np.maximum(np.asarray(x.value, dtype=float), 0) + 0.0
        if not (cuts := plans._cuts(x, plan)):
            return plan, outcome
        if deadline.passed:
            return None, replace(outcome, status="time_limit", found=False)
        constraints += cuts


def knapsack_oracle(plans: FeasibleSet) -> Oracle | None:
    """The package's own knapsack, if the plans are one and can be met."""
    if not (isinstance(plans, Knapsack) and len(plans.cost) == 1 and plans.budget[0] >= 0):
        return None
    return partial(pack, cost=plans.cost[0], budget=plans.budget[0], settle_for_greedy=True)


class MilpOracle:
    """Nominal problems over any binary feasible set, with as few MILPs as will do."""

    def __init__(self, plans: FeasibleSet, solver: str) -> None:
        self.plans, self.solver, self.used = plans, solver, "search"
        self.x, self.constraints = plans._model(safe=False)
        self.known = np.zeros((0, plans.n))

    def __call__(self, values: Array, floor: Array, slack: float, deadline: Deadline) -> Packing:
        x, value = np.zeros(values.shape, dtype=bool), np.full(len(values), -np.inf)
        bound = np.maximum(values, 0).sum(axis=1)
        for row in np.flatnonzero(bound > floor):
            if len(self.known) and np.isfinite(floor).all():
                # One plan above its floor is all that the search needs to split the region.
                scores = values @ self.known.T
                x, value = self.known[scores.argmax(axis=1)] > 0, scores.max(axis=1)
                if (value > floor).any():
                    break
            plan, proved = self._solve(values[row], floor[row], deadline)
            bound[row] = min(bound[row], proved)
            if plan is not None:
                x[row], value[row] = plan > 0, values[row] @ plan
                self.known = np.vstack([self.known, plan])
        return Packing(x, value, np.maximum(bound, value))

    def _solve(self, values: Array, floor: float, deadline: Deadline) -> tuple[Array | None, float]:
        unit = money_unit(np.maximum(values, 0))
        total = values / unit @ self.x
        cutoff = [total >= floor / unit] if floor > -np.inf else []
        plan, outcome = solve_over(
            self.plans,
            self.x,
            cp.Maximize(total),
            self.constraints,
            self.solver,
            deadline,
            cutoff,
            0,
        )
        self.used = solver_names(self.used, outcome.solver)
        return plan, max(outcome.bound * unit, floor)


def search_over(
    plans: FeasibleSet, landscape: Landscape, solver: str, deadline: Deadline
) -> tuple[Found, str]:
    """Run the parameter search over binary plans, and name the solvers that it used."""
    if oracle := knapsack_oracle(plans):
        return search(landscape, oracle, deadline), "search"
    milp = MilpOracle(plans, solver)
    return search(landscape, milp, deadline, batch=1), milp.used


def maximize_nominal(values: Array, plans: Knapsack) -> Array:
    """The best plan for known values, on a single knapsack."""
    solve = partial(pack, cost=plans.cost[0], budget=plans.budget[0])
    greedy = solve(values[None], np.array([np.inf]), 0, Deadline()).value[0]
    return 1.0 * solve(values[None], np.array([-np.inf]), WORKING_GAP * greedy, Deadline()).x[0]
