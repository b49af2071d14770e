"""The plan with the best worst case, for one pair of budgets or a whole grid."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..solving.landscapes import PiecewiseLinear
from ..solving.status import Array, Deadline, status_of
from .crossings import CrossingCheck
from .feasible import FeasibleSet, Knapsack, UncertainKnapsack
from .inputs import labelled
from .multirange import MultiRange
from .nominal import check_pair, knapsack_oracle, search_over
from .result import Result
from .robust_milp import solve_dual, solve_exact


def maximize_worst_case(
    cash: MultiRange,
    plans: FeasibleSet,
    method: str = "auto",
    solver: str = "auto",
    time_limit: float | None = None,
) -> Result:
    """The plan whose worst case over `cash` is best.

    method="auto" gives the true optimum, and `value` is always the plan's true worst case.
    method="dual" solves the thesis's MILP and reports its objective, which can be lower.
    """
    if not isinstance(cash, MultiRange):
        raise TypeError(f"cash must be a MultiRange, not {type(cash).__name__}")
    if method not in ("auto", "dual"):
        raise ValueError(f"method must be auto or dual, not {method!r}")
    labels, deadline = check_pair("cash", cash, plans, solver), Deadline(time_limit)
    if method == "dual":
        result = solve_dual(cash, plans, solver, deadline)
    else:
        result = _solve(cash, plans, solver, deadline)
    return result if result.x is None else replace(result, x=labelled(result.x, labels))


def maximize_worst_case_grid(
    nominal: Any,
    deviation: Any,
    plans: FeasibleSet,
    gammas: Iterable[int],
    gamma_lows: Iterable[int],
    solver: str = "auto",
    time_limit: float | None = None,
) -> dict[tuple[int, int], Result]:
    """`maximize_worst_case` for every pair (Γ, Γ_l), sharing the work between them.

    `nominal` and `deviation` are (n, 2), the low range first; the high range has no limit.
    The time limit covers the whole grid.
    """
    pairs = list(itertools.product(gammas, gamma_lows))
    if not pairs or any(budget < 0 or budget % 1 for budget in itertools.chain(*pairs)):
        raise ValueError("gammas and gamma_lows must each hold whole numbers from 0 up")

    def cash_for(gamma: float, gamma_low: float) -> MultiRange:
        return MultiRange(nominal, deviation, [gamma_low, np.inf], gamma)

    cash, deadline = cash_for(0, 0), Deadline(time_limit)
    labels, views = check_pair("nominal", cash, plans, solver), cash._two_range_views()
    if views and knapsack_oracle(plans):
        budgets = np.minimum(np.array(pairs, dtype=int)[:, ::-1], cash.n)
        found, name = search_over(plans, views[0].landscape(1.0 * budgets), solver, deadline)
        values, results = views[0].worst_values(found.x, budgets), []
        for pair, x, value, bound in zip(pairs, 1.0 * found.x, values, found.bound, strict=True):
            if views[0].deviations_in_one_order and not np.isnan(value):
                results.append(_certified(x, value, bound, name, cash.unit, deadline))
            else:
                start = Result(x, value, bound, "feasible", name)
                results.append(_make_exact(cash_for(*pair), plans, start, solver, deadline))
    else:
        results = [_solve(cash_for(*pair), plans, solver, deadline) for pair in pairs]
    return {
        pair: result if result.x is None else replace(result, x=labelled(result.x, labels))
        for pair, result in zip(pairs, results, strict=True)
    }


def _solve(cash: MultiRange, plans: FeasibleSet, solver: str, deadline: Deadline) -> Result:
    landscapes = _landscapes(cash)
    if not (landscapes and _search_is_faster(landscapes[0], plans)):
        return solve_exact(cash, plans, solver, deadline)
    searches = [search_over(plans, each, solver, deadline) for each in landscapes]
    best, name = max(searches, key=lambda each: each[0].value[0])
    bound = max(found.bound[0] for found, _ in searches)
    if not np.isfinite(best.value[0]):
        return Result(None, np.nan, bound, "infeasible" if bound == -np.inf else "time_limit", name)
    start = Result(1.0 * best.x[0], best.value[0], bound, "feasible", name)
    return _make_exact(cash, plans, start, solver, deadline)


def _landscapes(cash: MultiRange) -> list[PiecewiseLinear]:
    """The dual model as searches over two multipliers, if it has no more than that.

    Only differences between the ranges' multipliers matter, so some range's can be 0. That is a
    range without a limit, if there is one; otherwise each is tried.
    """
    if not (cash._is_plain and cash.m == 3 and cash._all_deviate):
        views = cash._two_range_views()
        return [view.landscape(np.array([[view.gamma_low, view.gamma]])) for view in views]
    bottoms, budgets = (cash.nominal - cash.deviation.sum(axis=2)).T, cash.range_budgets[0]
    top = float(np.ptp(bottoms, axis=0).max())
    limited = [
        np.delete(np.eye(3), free, axis=1)
        for free in np.flatnonzero(budgets == cash.n)[:1].tolist() or range(3)
    ]
    return [PiecewiseLinear(bottoms, each, -(budgets @ each)[None], (top, top)) for each in limited]


def _search_is_faster(landscape: PiecewiseLinear, plans: FeasibleSet) -> bool:
    """Beyond one knapsack each nominal problem is a MILP, which pays only where the dual stalls.

    The sizes are where the two met on HiGHS, for the data of Section 3.4.2 with 2 or 3 budgets.
    """
    if knapsack_oracle(plans):
        return True
    size = 60 if landscape.slopes.all() else 40
    return plans.binary and plans.n > size and not isinstance(plans, UncertainKnapsack)


def _make_exact(
    cash: MultiRange, plans: FeasibleSet, start: Result, solver: str, deadline: Deadline
) -> Result:
    """Go on from the search's answer to the dual model."""
    if cash._is_exact_for_values():
        value = cash.worst_case(start.x).value
        return _certified(start.x, value, start.bound, start.solver, cash.unit, deadline)
    view, *others = cash._two_range_views()
    if others or view.gamma % 1 or not (isinstance(plans, Knapsack) and knapsack_oracle(plans)):
        return solve_exact(cash, plans, solver, deadline, start)
    check = CrossingCheck(
        view, plans, lambda x: cash.worst_case(x).value, start.x, solver, deadline
    )
    bound = check.run(start.bound)
    return _certified(check.x, check.value, bound, check.used, cash.unit, deadline)


def _certified(
    x: Array, value: float, bound: float, solver: str, unit: float, deadline: Deadline
) -> Result:
    value, bound = float(value), float(max(value, bound))
    return Result(x, value, bound, status_of(value, bound, unit, deadline), solver)
