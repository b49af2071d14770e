"""Feasible sets: the plans that a decision maker may choose from."""

from abc import ABC, abstractmethod
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from ..solving.knapsack import BUDGET_ROUNDING
from ..solving.nominals import Choices
from ..solving.status import Array, SolverError, money_unit
from .inputs import Axes, numbers

# How far a row with continuous variables may be broken, relative to the size of its terms.
CONTINUOUS_ROUNDING = 1e-7


class FeasibleSet(ABC):
    """Plans x >= 0 with A x <= b. A plan is worth c'e, where its exposure e is usually x."""

    n: int
    axes: Axes
    A: Array
    b: Array
    # Whether the exposure is the plan itself and is 0 or 1.
    binary: bool = True

    @property
    def labels(self) -> pd.Index | None:
        return self.axes.labels("project")

    @abstractmethod
    def model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        """The plan as a CVXPY expression, and its constraints.

        A safe model admits only feasible plans. Otherwise it admits all of them, and `cuts`
        removes the rest. The two differ only for uncertain costs.
        """

    def admits(self, plan: Array) -> bool:
        """Solvers let a plan overspend by their tolerance; this does not."""
        return not self.broken_rows(plan).any()

    def broken_rows(self, plan: Array) -> np.ndarray:
        return self.A @ plan.ravel() > self.b + BUDGET_ROUNDING * (np.abs(self.A) @ plan.ravel())

    def cuts(self, x: Any, plan: Array) -> list[Any]:
        """Constraints that exclude `plan` if it is not truly feasible."""
        return [] if self.admits(plan) else [exclude(x, plan)]

    def exposure(self, x: Any) -> Any:
        return x

    def choices(self) -> Choices:
        """The set as the search takes it, if its plans are 0 or 1."""
        return self._choices(self.A[:, None], np.ones(1))

    def _choices(self, cost: Array, exposure: Array) -> Choices:
        limit = self.b + BUDGET_ROUNDING * (np.abs(self.b) - 2 * self.A.clip(max=0).sum(axis=1))
        return Choices(np.insert(cost, 0, 0, axis=1), limit, np.r_[0, exposure])

    def plan_from(self, alternatives: np.ndarray) -> Array:
        """The plan in which each project takes the given alternative of `choices`."""
        return 1.0 * alternatives


class Knapsack(FeasibleSet):
    """Fund projects whole, within a budget.

    Args:
        cost: (n,), or (periods, n).
        budget: One number, or (periods,).
    """

    def __init__(self, cost: Any, budget: Any) -> None:
        self.axes = axes = Axes()
        if numbers("cost", cost).ndim < 2:
            axes.sizes["period"] = 1
        self.cost = axes.read("cost", cost, "period", "project", repeat=True, nonnegative=True)
        self.budget = axes.read("budget", budget, "period", repeat=True)
        self.n, self.A, self.b = self.cost.shape[1], self.cost, self.budget

    def model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        x = cp.Variable(self.n, boolean=True)
        return x, [scaled_rows(self.A, x, self.b) <= 0]


class Schedule(FeasibleSet):
    """Start each project at most once, early enough to finish within the budgets: (3.7).

    A plan is (n, starts), with a 1 at each funded project's start. Cash flows are valued as if
    the project began in the first period; a later start discounts them further.

    Args:
        cost: (n, phases).
        budget: (periods,).
        rate: The discount rate per period.
    """

    binary = False

    def __init__(self, cost: Any, budget: Any, rate: float) -> None:
        self.axes = axes = Axes()
        self.cost = axes.read("cost", cost, "project", "phase", nonnegative=True)
        self.budget = axes.read("budget", budget, "period")
        self.rate = float(numbers("rate", rate, (), nonnegative=True))
        self.n, self.phases = self.cost.shape
        self.starts = axes.sizes["start"] = len(self.budget) - self.phases + 1
        if self.starts < 1:
            raise ValueError(f"{self.phases} phases do not fit in {len(self.budget)} periods")
        axes.agree("the plan", "start", pd.RangeIndex(self.starts))
        spending = np.zeros((len(self.budget), self.n, self.starts))
        for start in range(self.starts):
            spending[start : start + self.phases, :, start] = self.cost.T
        self.A, self.b = spending.reshape(len(self.budget), -1), self.budget
        self._discounts = (1 + self.rate) ** -np.arange(self.starts, dtype=float)

    def discount(self, cash_flows: Any) -> Array:
        """Present values for the earliest start, of cash flows shaped (..., phases)."""
        shape = numbers("cash_flows", cash_flows).shape
        if shape[-1:] != (self.phases,):
            raise ValueError(f"the last axis of cash_flows must be the {self.phases} phases")
        leading = [f"axis {k}" for k in range(len(shape) - 1)]
        if leading and shape[0] == self.n:
            leading[0] = "project"
        flows = self.axes.copy().read("cash_flows", cash_flows, *leading, "phase")
        return flows / (1 + self.rate) ** np.arange(1, self.phases + 1)

    def exposure(self, x: Any) -> Any:
        """For a plan (n, starts): each project's discount factor, or 0 if it is not funded."""
        if isinstance(x, pd.DataFrame | list | tuple) and np.ndim(x) == 2:
            self.axes.copy().read("x", x, "project", "start")
        return x @ self._discounts

    def model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        x = cp.Variable((self.n, self.starts), boolean=True)
        return x, [scaled_rows(self.A, x.flatten(order="C"), self.b) <= 0, cp.sum(x, axis=1) <= 1]

    def choices(self) -> Choices:
        return self._choices(
            self.A.reshape(-1, self.n, self.starts).swapaxes(1, 2), self._discounts
        )

    def plan_from(self, alternatives: np.ndarray) -> Array:
        return 1.0 * (alternatives[:, None] == np.arange(1, self.starts + 1))


class Polyhedron(FeasibleSet):
    """Any linear constraints: A_ub x <= b_ub, A_eq x = b_eq and 0 <= x <= upper.

    Args:
        A_ub: (rows, n).
        b_ub: (rows,).
        A_eq: (equations, n).
        b_eq: (equations,).
        upper: One number, or (n,).
        integer: One truth value, or (n,): which variables are whole numbers.
    """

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
        self.axes = axes = Axes()
        self.rows = {}
        for kind, axis, A, b in (("ub", "row", A_ub, b_ub), ("eq", "equation", A_eq, b_eq)):
            if (A is None) != (b is None):
                raise ValueError(f"A_{kind} and b_{kind} must be given together")
            if A is not None:
                matrix = axes.read(f"A_{kind}", A, axis, "project")
                self.rows[kind] = matrix, axes.read(f"b_{kind}", b, axis)
        if not (self.rows or np.ndim(upper) or np.ndim(integer)):
            raise ValueError("A_ub, A_eq, upper and integer must give one number of variables")
        self.n = axes.sizes.setdefault("project", max(np.size(upper), np.size(integer)))
        self.upper = axes.read(
            "upper", upper, "project", repeat=True, nonnegative=True, infinite=True
        )
        self.integer = axes.read("integer", integer, "project", repeat=True) != 0
        self.binary = bool(self.integer.all() and (self.upper < 2).all())
        sides: list[Any] = [(np.zeros((1, self.n)), np.zeros(1))] * (not self.rows) + [
            *self.rows.values()
        ]
        sides += [(-A, -b) for kind, (A, b) in self.rows.items() if kind == "eq"]
        if self.binary and (self.upper < 1).any():
            sides.append((1.0 * (self.upper < 1)[None], np.zeros(1)))
        self.A, self.b = (np.concatenate(each) for each in zip(*sides, strict=True))

    def model(self, safe: bool = True) -> tuple[Any, list[Any]]:
        whole = (np.flatnonzero(self.integer),) if self.integer.any() else False
        upper = np.where(self.integer, np.floor(self.upper), self.upper)
        x = cp.Variable(self.n, integer=whole, bounds=[np.zeros(self.n), upper])
        rows = {kind: scaled_rows(A, x, b) for kind, (A, b) in self.rows.items()}
        return x, [row <= 0 if kind == "ub" else row == 0 for kind, row in rows.items()]

    def broken_rows(self, plan: Array) -> np.ndarray:
        # A continuous variable that should be 0 comes back as 1e-9 or so.
        loose = np.abs(self.A[:, ~self.integer]) @ np.maximum(plan[~self.integer], 1)
        return super().broken_rows(plan) & (self.A @ plan > self.b + CONTINUOUS_ROUNDING * loose)

    def cuts(self, x: Any, plan: Array) -> list[Any]:
        """To mend a broken row, one of its whole variables must move a step the right way."""
        broken = np.flatnonzero(self.broken_rows(plan))
        if not len(broken):
            return []
        row = self.A[broken[0]]
        moving = np.flatnonzero(row * self.integer)
        direction = np.sign(row[moving])
        reach = np.where(direction > 0, self._largest()[moving] - plan[moving], plan[moving]) + 1
        if not (len(moving) and np.isfinite(reach).all()):
            raise SolverError(
                "the solver's plan breaks a constraint by less than its tolerance: "
                "give the variables upper limits, or round the constraint's numbers"
            )
        moves = cp.Variable(len(moving), boolean=True)
        steps = cp.multiply(direction, x[moving] - plan[moving])
        # Continuous variables may mend the row instead, by more than the solver's tolerance.
        fluid, helped = row * ~self.integer, cp.Variable(boolean=True)
        cuts = [steps <= cp.multiply(reach, 1 - moves) - 1, cp.sum(moves) + helped >= 1]
        if not fluid.any():
            return [*cuts, helped == 0]
        room = (self.b[broken[0]] - (row - fluid) @ plan) / (size := np.abs(fluid).max())
        slack = np.maximum(fluid, 0) @ np.minimum(self._largest(), 1e6) / size + abs(room)
        return [*cuts, fluid / size @ x <= room + slack * (1 - helped)]

    def _largest(self) -> Array:
        """Each variable's upper limit, given or implied by a row with no negative entry."""
        packing = (self.A >= 0).all(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            implied = np.where(self.A[packing] > 0, self.b[packing, None] / self.A[packing], np.inf)
        return np.minimum(self.upper, np.ceil(implied.min(axis=0, initial=np.inf)))


def scaled_rows(A: Array, x: Any, b: Array) -> Any:
    """A x - b, with each row in units that suit the solvers' tolerances."""
    units = np.array([money_unit(row) for row in A])
    return (A / units[:, None]) @ x - b / units


def exclude(x: Any, plan: Array) -> Any:
    """A constraint that only this 0/1 plan breaks."""
    return cp.sum(cp.multiply(2 * plan - 1, x)) <= plan.sum() - 1


def every_plan(n: int) -> Array:
    """All 2 ** n plans of zeros and ones. Row k has the binary digits of k, the lowest first."""
    return 1.0 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)
