"""Feasible sets: the plans that a decision maker may choose from."""

from abc import ABC, abstractmethod
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from ..solving.knapsack import BUDGET_ROUNDING
from ..solving.status import Array, money_unit
from .inputs import common_labels, labels_of, numbers
from .multirange import MultiRange


class FeasibleSet(ABC):
    """Plans x >= 0. A plan is worth c'e for uncertain c, where its exposure e is usually x."""

    n: int
    labels: pd.Index | None
    # Whether the exposure is the plan itself and is 0 or 1.
    binary: bool = True

    @abstractmethod
    def _model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        """The plan as a CVXPY expression, and its constraints.

        A safe model admits only feasible plans. Otherwise it admits all of them, and `_cuts`
        removes the rest. The two differ only for uncertain costs.
        """

    def _cuts(self, x: Any, plan: Array) -> list[Any]:
        """Constraints that exclude `plan` if it is not truly feasible."""
        return []

    def exposure(self, x: Any) -> Any:
        return x


class Knapsack(FeasibleSet):
    """Fund projects whole, within a budget. `cost` is (n,), or (periods, n) with a budget each."""

    def __init__(self, cost: Any, budget: Any) -> None:
        shape = (None, None) if numbers("cost", cost).ndim > 1 else (None,)
        self.cost = np.atleast_2d(numbers("cost", cost, shape, nonnegative=True))
        self.n, self.labels = self.cost.shape[1], labels_of(cost, -1)
        self.budget = _budget_per_period(budget, len(self.cost))
        if len(shape) == 2:
            common_labels(cost=labels_of(cost), budget=labels_of(budget))

    def _model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        x = cp.Variable(self.n, boolean=True)
        return x, [_scaled_rows(self.cost, x, self.budget) <= 0]

    def _cuts(self, x: Any, plan: Array) -> list[Any]:
        return _exclude_if_over(self.cost @ plan, self.budget, x, plan)


class UncertainKnapsack(FeasibleSet):
    """Fund projects whole, so that each period's worst cost fits its budget: (4.5)."""

    def __init__(self, cost: MultiRange | list[MultiRange], budget: Any) -> None:
        self.cost = [cost] if isinstance(cost, MultiRange) else list(cost)
        if not self.cost or not all(isinstance(each, MultiRange) for each in self.cost):
            raise ValueError("cost must be a MultiRange, or a list of one for each period")
        self.n = self.cost[0].n
        if any(each.n != self.n for each in self.cost):
            raise ValueError("every period's cost must cover the same number of projects")
        self.labels = common_labels(**{f"cost[{t}]": c.labels for t, c in enumerate(self.cost)})
        self.budget = _budget_per_period(budget, len(self.cost))

    def _model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        x, constraints = cp.Variable(self.n, boolean=True), []
        for cost, budget in zip(self.cost, self.budget, strict=True):
            if safe or (cost.dual_is_exact and not cost.at_least):
                least, needed = cost._dual(x, cost.unit, sign=-1)
                constraints += [*needed, -least <= budget / cost.unit]
        return x, constraints

    def _cuts(self, x: Any, plan: Array) -> list[Any]:
        cuts = []
        for cost, budget in zip(self.cost, self.budget, strict=True):
            worst = cost.worst_case(plan, as_cost=True)
            if exclusion := _exclude_if_over(worst.value, budget, x, plan):
                least, needed = cost._cut(x, cost.unit, worst, sign=-1)
                cuts += [*exclusion, *needed, -least <= budget / cost.unit]
        return cuts


class Schedule(FeasibleSet):
    """Start each project at most once, early enough to finish within the budgets: (3.7).

    cost: (n, phases); budget: (periods,); rate: the discount rate per period.
    A plan is (n, starts), with a 1 at each funded project's start. Cash flows are valued as if
    the project began in the first period; a later start discounts them further.
    """

    binary = False

    def __init__(self, cost: Any, budget: Any, rate: float) -> None:
        self.cost = numbers("cost", cost, (None, None), nonnegative=True)
        self.budget = numbers("budget", budget, (None,))
        self.rate = float(numbers("rate", rate, (), nonnegative=True))
        (self.n, self.phases), self.labels = self.cost.shape, labels_of(cost)
        self.starts = len(self.budget) - self.phases + 1
        if self.starts < 1:
            raise ValueError(f"{self.phases} phases do not fit in {len(self.budget)} periods")
        spending = np.zeros((len(self.budget), self.n, self.starts))
        for start in range(self.starts):
            spending[start : start + self.phases, :, start] = self.cost.T
        self._spending = spending.reshape(len(self.budget), -1)

    def discount(self, cash_flows: Any) -> Array:
        """Present values of cash flows whose last axis is the phase, for the earliest start."""
        flows = numbers("cash_flows", cash_flows)
        if flows.shape[-1:] != (self.phases,):
            raise ValueError(f"the last axis of cash_flows must be the {self.phases} phases")
        return flows / (1 + self.rate) ** np.arange(1, self.phases + 1)

    def exposure(self, x: Any) -> Any:
        """The discount factor of each project's start, or 0 if it is not funded."""
        return x @ (1 + self.rate) ** -np.arange(self.starts, dtype=float)

    def _model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        x = cp.Variable((self.n, self.starts), boolean=True)
        overspend = _scaled_rows(self._spending, x.flatten(order="C"), self.budget)
        return x, [overspend <= 0, cp.sum(x, axis=1) <= 1]

    def _cuts(self, x: Any, plan: Array) -> list[Any]:
        return _exclude_if_over(self._spending @ plan.ravel(), self.budget, x, plan)


class Polyhedron(FeasibleSet):
    """A_ub x <= b_ub, A_eq x = b_eq and 0 <= x <= upper; whole numbers where `integer`."""

    def __init__(
        self,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        *,
        upper: Any = np.inf,
        integer: Any = False,
    ) -> None:
        self.rows = {}
        for kind, A, b in (("ub", A_ub, b_ub), ("eq", A_eq, b_eq)):
            if (A is None) != (b is None):
                raise ValueError(f"A_{kind} and b_{kind} must be given together")
            if A is not None:
                matrix = numbers(f"A_{kind}", A, (None, None))
                self.rows[kind] = matrix, numbers(f"b_{kind}", b, (len(matrix),))
        widths = {matrix.shape[1] for matrix, _ in self.rows.values()}
        widths |= {len(each) for each in (upper, integer) if np.ndim(each)}
        if len(widths) != 1:
            raise ValueError("A_ub, A_eq, upper and integer must give one number of variables")
        self.n = widths.pop()
        self.labels = common_labels(
            A_ub=labels_of(A_ub, -1), A_eq=labels_of(A_eq, -1), upper=labels_of(upper)
        )
        limits = numbers("upper", upper, nonnegative=True, infinite=True)
        self.upper = np.broadcast_to(limits, self.n)
        self.integer = np.broadcast_to(numbers("integer", integer) != 0, self.n)
        self.binary = bool(self.integer.all() and (self.upper < 2).all())

    def _model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        whole = (np.flatnonzero(self.integer),) if self.integer.any() else False
        upper = np.where(self.integer, np.floor(self.upper), self.upper)
        x = cp.Variable(self.n, integer=whole, bounds=[np.zeros(self.n), upper])
        rows = {kind: _scaled_rows(A, x, b) for kind, (A, b) in self.rows.items()}
        return x, [row <= 0 if kind == "ub" else row == 0 for kind, row in rows.items()]


def _budget_per_period(budget: Any, periods: int) -> Array:
    return np.broadcast_to(
        numbers("budget", budget, (periods,) if np.ndim(budget) else ()), periods
    )


def _scaled_rows(A: Array, x: Any, b: Array) -> Any:
    """A x - b, with each row in units that suit the solvers' tolerances."""
    units = np.array([money_unit(row) for row in A])
    return (A / units[:, None]) @ x - b / units


def _exclude_if_over(spent: Any, budget: Any, x: Any, plan: Array) -> list[Any]:
    """Solvers let a plan overspend by their tolerance; this does not."""
    if np.all(spent <= budget + BUDGET_ROUNDING * np.abs(budget)):
        return []
    return [cp.sum(cp.multiply(2 * plan - 1, x)) <= plan.sum() - 1]
