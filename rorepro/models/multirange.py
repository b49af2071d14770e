"""The multi-range uncertainty set of Chapters 3 and 4: its worst case and its dual."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from ..solving import backend
from ..solving.status import Array, SolverError, money_unit
from . import group_tables
from .inputs import common_labels, labelled, labels_of, numbers
from .two_ranges import TwoRanges

# Each coefficient's range, and its deviation in each phase.
Choice = tuple[np.ndarray, Array]


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The worst total, and for each coefficient its range, its deviation (0 to 1) and its value."""

    value: float
    ranges: Any
    deviations: Any
    coefficients: Any


class MultiRange:
    """Each of n coefficients falls in one of m ranges, and may deviate within it.

    nominal, deviation: (n, m). Lists of unequal rows give some coefficients fewer ranges.
        A deviation of shape (n, m, phases) lets each phase deviate on its own, as in (3.10).
    range_budgets: (m,), the most coefficients that may fall in each range.
    deviation_budget: the most deviations. None is Case 1, in which all may deviate.
    groups: (n,) numbers from 0. Then range_budgets is (groups, m), and deviation_budget is
        one number for all groups together or one for each.
    available: (n, m), False where a coefficient cannot fall in a range.
    at_least: the budgets are lower bounds and deviations are favourable, as in (4.7).
    """

    def __init__(
        self,
        nominal: Any,
        deviation: Any,
        range_budgets: Any,
        deviation_budget: Any = None,
        *,
        groups: Any = None,
        available: Any = None,
        at_least: bool = False,
    ) -> None:
        given = {"nominal": nominal, "deviation": deviation, "groups": groups}
        nominal, deviation, present = _fill_short_rows(nominal, deviation)
        self.nominal = numbers("nominal", nominal, (None, None))
        self.n, self.m = n, m = self.nominal.shape
        phased = numbers("deviation", deviation).ndim == 3
        self.deviation = numbers(
            "deviation", deviation, (n, m, None) if phased else (n, m), nonnegative=True
        ).reshape(n, m, -1)
        self.labels = common_labels(**{name: labels_of(each) for name, each in given.items()})
        _refuse_reordered_ranges(nominal, deviation, range_budgets)
        self.available = np.ones((n, m), dtype=bool) & present
        if available is not None:
            self.available &= numbers("available", available, (n, m)) != 0
        self.at_least = at_least
        self._read_budgets(groups, range_budgets, deviation_budget)
        self._refuse_empty_set()

    def _read_budgets(self, groups: Any, range_budgets: Any, deviation_budget: Any) -> None:
        shape = (self.m,) if groups is None else (None, self.m)
        budgets = numbers("range_budgets", range_budgets, shape, nonnegative=True, infinite=True)
        if (budgets != np.floor(budgets)).any():
            raise ValueError("range_budgets count coefficients, so they must be whole numbers")
        self.range_budgets = np.minimum(budgets.reshape(-1, self.m), self.n + self.at_least)
        count = len(self.range_budgets)
        codes = np.zeros(self.n) if groups is None else numbers("groups", groups, (self.n,))
        if not np.isin(codes, np.arange(count)).all():
            raise ValueError(f"groups must be rows of range_budgets: numbers 0 to {count - 1}")
        self.groups = codes.astype(int)

        if deviation_budget is None:
            deviation_budget = 0 if self.at_least else np.inf
        per_group = (count,) if np.ndim(deviation_budget) else ()
        budget = numbers(
            "deviation_budget", deviation_budget, per_group, nonnegative=True, infinite=True
        ).reshape(-1)
        self._pools = self.groups if len(budget) > 1 else np.zeros(self.n, dtype=int)
        self._most_deviations = np.bincount(self._pools, minlength=len(budget)) * self.phases
        if self.at_least and (budget > self._most_deviations).any():
            raise ValueError("deviation_budget asks for more deviations than there can be")
        self.deviation_budget = np.minimum(budget, self._most_deviations)

    def _refuse_empty_set(self) -> None:
        sizes = np.bincount(self.groups, minlength=len(self.range_budgets))
        for group, (total, size) in enumerate(zip(self.range_budgets.sum(1), sizes, strict=True)):
            if total > size if self.at_least else total < size:
                raise ValueError(
                    f"range_budgets{f' of group {group}' if len(sizes) > 1 else ''} sum to "
                    f"{total:g}, {'more' if self.at_least else 'less'} than the n = {size} "
                    "coefficients, each of which falls in exactly one range"
                )
        if not self.available.all() and self._solve_adversary(np.zeros(self.n), 1) is None:
            raise ValueError("range_budgets cannot be met by the ranges that the coefficients have")

    @property
    def phases(self) -> int:
        return int(self.deviation.shape[2])

    @cached_property
    def unit(self) -> float:
        return money_unit(np.r_[self.nominal.ravel(), self.deviation.ravel()])

    @property
    def _direction(self) -> int:
        return -1 if self.at_least else 1

    def worst_case(self, x: Any, *, as_cost: bool = False) -> WorstCase:
        """The exact least value of c'x, or with `as_cost` the greatest, over the set: (3.5)."""
        weights = numbers("x", x, (self.n,), nonnegative=True)
        labels = common_labels(x=labels_of(x), nominal=self.labels)
        sign = -1 if as_cost else 1
        choice = (
            self._choose_for_two_ranges(weights, sign)
            or self._choose_from_tables(weights, sign)
            or self._solve_adversary(weights, sign)
        )
        if choice is None:
            raise SolverError("the solver found no worst case in a set that is not empty")
        ranges, deviations = choice
        chosen = np.arange(self.n), ranges
        shift = (self.deviation[chosen] * deviations).sum(axis=1)
        coefficients = self.nominal[chosen] - sign * self._direction * shift
        shown = (ranges, deviations[:, 0] if self.phases == 1 else deviations, coefficients)
        return WorstCase(float(coefficients @ weights), *(labelled(a, labels) for a in shown))

    def _choose_from_tables(self, weights: Array, sign: int) -> Choice | None:
        if self.phases > 1 or (self.deviation_budget % 1).any():
            return None
        shifts = self._direction * self.deviation * [0, 1]
        options = (sign * self.nominal[:, :, None] - shifts) * weights[:, None, None]
        options[~self.available] = np.inf
        return group_tables.worst_choice(
            options, self.groups, self.range_budgets, self.deviation_budget, self.at_least
        )

    def _choose_for_two_ranges(self, weights: Array, sign: int) -> Choice | None:
        for view in self._two_range_views(sign):
            if (choice := view.worst_choice(weights)) is None:
                continue
            in_limited, deviations = choice
            # Each view drops one range budget. Unfunded coefficients may help to meet it.
            surplus = max(int((~in_limited).sum() - self.range_budgets[0, view.free]), 0)
            in_limited[np.flatnonzero(weights == 0)[:surplus]] = True
            ranges = np.where(in_limited, view.limited, view.free)
            if (np.bincount(ranges, minlength=self.m) <= self.range_budgets[0]).all():
                if self._all_deviate:
                    deviations = np.ones(self.n)
                return ranges, np.repeat(deviations[:, None], self.phases, axis=1)
        return None

    @property
    def _is_plain(self) -> bool:
        return len(self.range_budgets) == 1 and not self.at_least and bool(self.available.all())

    @property
    def _all_deviate(self) -> bool:
        return bool((self.deviation_budget == self._most_deviations).all())

    def _two_range_views(self, sign: int = 1) -> list[TwoRanges]:
        """The set with one range budget at a time, where the fast methods apply to it."""
        if not (self._is_plain and self.m <= 2 and (self.phases == 1 or self._all_deviate)):
            return []
        nominal, deviation = sign * self.nominal, self.deviation.sum(axis=2)
        gamma = float(self.deviation_budget[0])
        if self._all_deviate:
            nominal, deviation, gamma = nominal - deviation, 0 * deviation, 0.0
        if self.m == 1:
            return [TwoRanges(nominal, deviation, 0, gamma, limited=0, free=0)]
        budgets = self.range_budgets[0].astype(int)
        binding = np.flatnonzero(budgets < self.n).tolist() or [0]
        return [TwoRanges(nominal, deviation, budgets[k], gamma, k, 1 - k) for k in binding]

    def _solve_adversary(self, weights: Array, sign: int) -> Choice | None:
        """Problem (3.5). Its relaxation is tried first, as that is nearly always whole."""
        nominal = sign * self.nominal * weights[:, None]
        deviation = self._direction * self.deviation * weights[:, None, None]
        unit = money_unit(np.r_[nominal.ravel(), deviation.ravel()])
        for whole in (False, True):
            y = cp.Variable((self.n, self.m), integer=whole, bounds=[0, 1.0 * self.available])
            u = [cp.Variable((self.n, self.m), nonneg=True) for _ in range(self.phases)]
            total = cp.sum(cp.multiply(nominal / unit, y)) - sum(
                cp.sum(cp.multiply(deviation[:, :, s] / unit, u[s])) for s in range(self.phases)
            )
            per_range = _members(self.groups, len(self.range_budgets)) @ y
            deviating = _members(self._pools, len(self.deviation_budget)) @ cp.sum(sum(u), axis=1)
            constraints = [
                cp.sum(y, axis=1) == 1,
                *(each <= y for each in u),
                self._direction * (per_range - self.range_budgets) <= 0,
                self._direction * (deviating - self.deviation_budget) <= 0,
            ]
            # Always HiGHS, so that among equally bad cases the same one is reported.
            if not backend.solve(cp.Problem(cp.Minimize(total), constraints), "highs", gap=0).found:
                return None
            shares = np.asarray(y.value)
            if np.abs(shares - shares.round()).max() < 1e-9:
                break
        ranges = shares.argmax(axis=1)
        used = np.stack([np.asarray(each.value)[np.arange(self.n), ranges] for each in u], axis=1)
        return ranges, np.clip(used.round(12), 0, 1)

    def _dual(
        self, x: Any, unit: float, sign: int = 1, split: Array | None = None
    ) -> tuple[Any, list[Any]]:
        """The dual of the relaxed (3.5): a lower bound on the least sign * c'x, in `unit`s.

        This is (3.6); (3.3) if all deviate; (1.6) for one range. The thesis's z, the multipliers
        of y <= 1, are left out: the ranges' shares sum to one, so z = 0 is always optimal.
        With `split`, a deviation budget for each group and range replaces the common one.
        """
        column, direction = cp.reshape(x, (self.n, 1), order="C"), self._direction
        nominal, deviation = sign * self.nominal / unit, self.deviation / unit
        worth, objective, constraints = cp.multiply(nominal, column), 0, []
        if self._all_deviate or not deviation.any():
            worth = worth - direction * cp.multiply(deviation.sum(axis=2), column)
        else:
            budget = self.deviation_budget[:, None] if split is None else split
            gamma_0 = cp.Variable(budget.shape, nonneg=True)
            objective -= direction * cp.sum(cp.multiply(budget, gamma_0))
            price = gamma_0[self._pools if split is None else self.groups]
            for phase in range(self.phases):
                pi = cp.Variable((self.n, self.m), nonneg=True)
                loss = cp.multiply(deviation[:, :, phase], column)
                constraints.append(pi >= direction * (loss - price))
                worth = worth - pi
        if self.m == 1:
            return objective + cp.sum(worth), constraints
        p, gamma = cp.Variable((self.n, 1)), cp.Variable(self.range_budgets.shape, nonneg=True)
        objective += cp.sum(p) - direction * cp.sum(cp.multiply(self.range_budgets, gamma))
        slack = worth + direction * gamma[self.groups] - p
        return objective, [*constraints, slack[self.available] >= 0]

    def _cut(self, x: Any, unit: float, worst: WorstCase, sign: int = 1) -> tuple[Any, list[Any]]:
        """An upper bound on the least sign * c'x, for every x, that is tight where `worst` is."""
        # Lower-bound budgets are mostly met by unfunded projects, so few cases matter.
        if self.phases > 1 or (self.deviation_budget % 1).any() or (self.at_least and sign < 0):
            return sign * np.asarray(worst.coefficients) / unit @ x, []
        # With the deviations shared out among the ranges, (3.5) is a flow and its dual is exact.
        split = np.zeros(self.range_budgets.shape)
        np.add.at(split, (self.groups, np.asarray(worst.ranges)), np.asarray(worst.deviations))
        return self._dual(x, unit, sign, split.round())

    @cached_property
    def dual_is_exact(self) -> bool:
        """Whether the thesis's dual model is proved to give the true worst case of every plan.

        The conditions are proved on the book's corrections page. False means only "not proved".
        """
        each_decided = (self.deviation_budget == 0) | (
            self.deviation_budget == self._most_deviations
        )
        usable = self.available.copy()
        sizes = np.bincount(self.groups, minlength=len(self.range_budgets))
        limits = self.range_budgets[self.groups]
        if not self.at_least:
            usable &= limits > 0
        if each_decided.all() or (usable.sum(axis=1) <= 1).all():
            return True
        if self.phases > 1 or (self.deviation_budget % 1).any():
            return False
        unbinding = limits == 0 if self.at_least else limits >= sizes[self.groups, None]
        if unbinding.all():
            return True
        return self.m == 2 and self._deviations_in_one_order(usable.all(axis=1))

    def _deviations_in_one_order(self, matters: np.ndarray) -> bool:
        difference = (self.deviation[:, 0, 0] - self.deviation[:, 1, 0]) * matters
        return not set(self.groups[difference > 0]) & set(self.groups[difference < 0])

    def _is_exact_for_values(self) -> bool:
        """As `dual_is_exact`, and also where the ranges out of order are never the worse ones."""
        views = self._two_range_views()
        in_order = len(views) == 1 and views[0].deviations_in_one_order and not views[0].gamma % 1
        return in_order or self.dual_is_exact


def _members(codes: np.ndarray, count: int) -> Any:
    size = len(codes)
    return sparse.csr_array((np.ones(size), (codes, np.arange(size))), shape=(count, size))


def _fill_short_rows(nominal: Any, deviation: Any) -> tuple[Any, Any, Any]:
    """Pad lists of unequal rows with zeros, and mark the entries that were given."""
    try:
        lengths = [len(row) for row in nominal] if isinstance(nominal, list | tuple) else []
        if len(set(lengths)) <= 1:
            return nominal, deviation, True
        matching = lengths == [len(row) for row in deviation]
    except TypeError:
        raise ValueError("nominal and deviation must have shape (n, m): a row each") from None
    if not matching:
        raise ValueError("the rows of nominal and deviation must have matching lengths")
    m = max(lengths)
    nominal, deviation = (
        [[*row, *[0] * (m - len(row))] for row in t] for t in (nominal, deviation)
    )
    return nominal, deviation, np.arange(m) < np.array(lengths)[:, None]


def _refuse_reordered_ranges(*tables: Any) -> None:
    names = [list(index) for table in tables if (index := labels_of(table, -1)) is not None]
    if any(each != names[0] and set(each) == set(names[0]) for each in names):
        raise ValueError("nominal, deviation and range_budgets list the ranges in different orders")
