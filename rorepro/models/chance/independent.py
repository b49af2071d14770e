"""Chance constraints on independent coefficients: a search over one multiplier."""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from ...solving.boxes import Adversary, RobustProblem
from ...solving.incumbent import Incumbent
from ...solving.knapsack import Packing
from ...solving.nominals import Nominals
from ...solving.search import Search
from ...solving.status import Array, Deadline, is_proved, money_unit
from ..feasible import FeasibleSet
from ..multirange.searching import bound_plans
from ..nominal import solve_over
from ..result import Result, solver_names
from .bernstein import guarantee
from .distributions import Independent


def solve(
    distribution: Independent,
    adversary: Adversary,
    unit: float,
    plans: FeasibleSet,
    epsilon: float,
    solver: str,
    deadline: Deadline,
) -> Result:
    """The search, and if it ends with time but no proof, the search again with MILPs."""

    def score(x: np.ndarray) -> float:
        if not plans.admits(1.0 * x):
            return -math.inf
        return guarantee(distribution, 1.0 * x, epsilon)[0] if x.any() else 0

    best, used = Incumbent(plans.n, unit, score), "search"
    best.offer(np.zeros((1, plans.n)))
    bound = bound_plans(adversary, plans, best, deadline)
    if not (is_proved(best.values[0], bound, unit) or deadline.passed):
        milp, problem = _Milps(plans, solver), RobustProblem(plans.choices(), adversary, [])
        bound, used = min(bound, Search(problem, best, deadline, milp).run()[0]), milp.used
    if best.values[0] == -math.inf:
        status: Any = "infeasible" if bound == -math.inf else "time_limit"
        return Result(None, math.nan, bound, status, used)
    return Result(1.0 * best.plans[0], best.values[0], bound, "feasible", used)


class _Milps:
    """Nominal problems as MILPs, for sets on which prices say too little to list the plans."""

    def __init__(self, plans: FeasibleSet, solver: str) -> None:
        self.plans, self.solver, self.used = plans, solver, "search"
        self.x, self.constraints = plans.model(safe=False)

    def __call__(
        self, problems: Nominals, floor: Array, slack: float, deadline: Deadline
    ) -> Packing:
        values = problems.value[:, 1]
        x, value = np.zeros(values.shape, dtype=bool), np.full(len(values), -np.inf)
        bound = np.maximum(values, 0).sum(axis=1)
        for row in np.flatnonzero(bound > floor):
            unit = money_unit(np.maximum(values[row], 0))
            total = values[row] / unit @ self.x
            cutoff = [total >= floor[row] / unit] if floor[row] > -np.inf else []
            problem = self.x, cp.Maximize(total), self.constraints
            plan, outcome = solve_over(self.plans, *problem, self.solver, deadline, cutoff, gap=0)
            self.used = solver_names(self.used, outcome.solver)
            bound[row] = min(bound[row], max(outcome.bound * unit, floor[row]))
            if plan is not None:
                x[row], value[row] = plan > 0, values[row] @ plan
        return Packing(x, value, np.maximum(bound, value))
