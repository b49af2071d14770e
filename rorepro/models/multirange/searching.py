"""Any model with 0/1 plans, put to the search: which adversaries it faces, and in what order."""

import math

import numpy as np

from ...solving.boxes import Adversary, RobustProblem
from ...solving.incumbent import Incumbent
from ...solving.search import Search
from ...solving.status import Array, Deadline
from ..feasible import FeasibleSet
from ..result import Result
from .costs import UncertainKnapsack
from .options import Options
from .uncertainty import MultiRange

# The number of boxes grows exponentially with this, and beyond it MILPs do better.
MOST_MULTIPLIERS = 9


def search_plans(
    cash: MultiRange, plans: FeasibleSet, deadline: Deadline, start: Array | None = None
) -> Result:
    """The best plan found and a true bound. `start` is a good plan, if one is known."""
    choices, options = plans.choices(), Options(cash)

    def score(alternatives: np.ndarray) -> float:
        x = plans.plan_from(alternatives)
        return cash.worst_case(plans.exposure(x)).value if plans.admits(x) else -math.inf

    data = cash.nominal, cash.deviation, cash.deviation_budget, choices.exposure
    best = Incumbent(cash.n, cash.unit, score, all((each % 1 == 0).all() for each in data))
    best.offer(np.zeros((1, cash.n)))
    if start is not None:
        best.offer((start.reshape(cash.n, -1) @ np.arange(1, len(choices.exposure)))[None])
    bound = bound_plans(cash, plans, best, deadline, has_good_plan=start is not None)
    costs = [cost.nominal for cost, _ in _limits(plans)]
    traits = np.column_stack([options.worth, cash.groups, *choices.cost[:, 1], *costs])
    plan, tidy = best.plans[0], _earliest_of_equals(best.plans[0], traits)
    best.offer(np.array([plan, tidy]))
    value, tidy_value = (best.scores[each.tobytes()] for each in (plan, tidy))
    if value == -math.inf:
        return Result(None, math.nan, bound, "feasible", "search")
    if tidy_value >= value - 1e-12 * abs(value):
        plan, value = tidy, tidy_value
    return Result(plans.plan_from(plan), value, bound, "feasible", "search")


def bound_plans(
    values: MultiRange | Adversary,
    plans: FeasibleSet,
    best: Incumbent,
    deadline: Deadline,
    has_good_plan: bool = False,
) -> float:
    """Improve `best`, and give a true bound on every plan."""
    problem = _problem(values, plans, None)
    if any(each.harm == "more" for each in problem.adversaries):
        # These adversaries give no true bound, but a plan to fit weaker ones to.
        if not has_good_plan:
            Search(problem, best, deadline.share(0.3)).run(rough=True)
        problem = _problem(values, plans, problem.choices.exposure[best.plans[0]])
    if any(each.harm == "less" and not len(each.top) for each in problem.adversaries):
        # One fixed case gives a first bound, and the rest is for the MILPs.
        deadline = Deadline(0)
    return float(Search(problem, best, deadline).run()[0])


def linear_limits(plans: FeasibleSet) -> tuple[Array, Array]:
    """A and b with A x <= b for every feasible 0/1 plan. An uncertain cost gives one bad case."""
    costs, ones = _limits(plans), np.ones(plans.n)
    cases = [cost.worst_case(ones, as_cost=True).coefficients for cost, _ in costs]
    return np.vstack([plans.A, *cases]), np.r_[plans.choices().limit, [b for _, b in costs]]


def _limits(plans: FeasibleSet) -> list[tuple[MultiRange, float]]:
    return plans.limits if isinstance(plans, UncertainKnapsack) else []


def _problem(
    values: MultiRange | Adversary, plans: FeasibleSet, exposure: Array | None
) -> RobustProblem:
    """Each set's exact adversary, or else a stronger one; with a plan's exposure, a weaker one."""
    limits = _limits(plans)
    # The costs take at most two thirds of the multipliers, in equal shares.
    share = 2 * MOST_MULTIPLIERS // 3 // max(len(limits), 1)
    costs = [(_adversary(cost, -1, share, exposure), limit) for cost, limit in limits]
    room = MOST_MULTIPLIERS - sum(len(each.top) for each, _ in costs)
    if isinstance(values, MultiRange):
        values = _adversary(values, 1, room, exposure)
    return RobustProblem(plans.choices(), values, costs)


def _adversary(cash: MultiRange, sign: int, room: int, exposure: Array | None) -> Adversary:
    options = Options(cash, sign)
    relaxed = options.relaxed(room)
    if relaxed and (exposure is None or relaxed.harm == "same"):
        return relaxed
    if exposure is None:
        return options.fixed(options.worth.min(axis=1), "more")
    if relaxed and (
        weaker := options.weakened(cash.worst_case(exposure, as_cost=sign < 0), exposure, room)
    ):
        return weaker
    typical = cash.worst_case(np.ones(cash.n), as_cost=sign < 0)
    return options.fixed(sign * np.asarray(typical.coefficients), "less")


def _earliest_of_equals(plan: np.ndarray, traits: Array) -> np.ndarray:
    """Among identical projects, fund those listed first."""
    kind, tidy = np.unique(traits, axis=0, return_inverse=True)[1].ravel(), plan.copy()
    tidy[np.argsort(kind, kind="stable")] = plan[np.lexsort((plan, plan == 0, kind))]
    return tidy
