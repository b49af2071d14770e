"""The multi-range uncertainty set of Chapters 3 and 4."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...solving.status import SolverError
from ..inputs import Axes, labelled, numbers
from . import dual, worst_case
from .options import Options
from .ranges import Ranges, WorstCase


class MultiRange(Ranges):
    """Each of n coefficients falls in one of m ranges, and may deviate within it.

    Args:
        nominal: (n, m). Lists of unequal rows give some coefficients fewer ranges.
        deviation: (n, m), or (n, m, phases) to let each phase deviate on its own, as in (3.10).
        range_budgets: (m,), or (groups, m): the most coefficients that may fall in each range.
        deviation_budget: The most deviations: one number, or (groups,). None is Case 1, in which
            all may deviate.
        groups: (n,), numbers from 0.
        available: (n, m), False where a coefficient cannot fall in a range.
        at_least: The budgets are lower bounds and deviations are favourable, as in (4.7).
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
        self.axes = axes = Axes()
        nominal, deviation, present = _fill_short_rows(nominal, deviation)
        self.nominal = axes.read("nominal", nominal, "project", "range")
        self.n, self.m = n, m = self.nominal.shape
        phase = ["phase"] * (numbers("deviation", deviation).ndim == 3)
        self.deviation = axes.read(
            "deviation", deviation, "project", "range", *phase, nonnegative=True
        ).reshape(n, m, -1)
        self.available = np.ones((n, m), dtype=bool) & present
        if available is not None:
            self.available &= axes.read("available", available, "project", "range") != 0
        self.at_least = at_least
        self._read_budgets(groups, range_budgets, deviation_budget)
        self._refuse_empty_set()

    def _read_budgets(self, groups: Any, range_budgets: Any, deviation_budget: Any) -> None:
        axes, limits = self.axes, {"nonnegative": True, "infinite": True}
        grouped = ["group"] * (groups is not None)
        budgets = axes.read("range_budgets", range_budgets, *grouped, "range", **limits)
        if (budgets != np.floor(budgets)).any():
            raise ValueError("range_budgets count coefficients, so they must be whole numbers")
        self.range_budgets = np.minimum(budgets.reshape(-1, self.m), self.n + self.at_least)
        count = axes.sizes["group"] = len(self.range_budgets)
        axes.agree("groups", "group", pd.RangeIndex(count))
        codes = np.zeros(self.n) if groups is None else axes.read("groups", groups, "project")
        if not np.isin(codes, np.arange(count)).all():
            raise ValueError(f"groups must be rows of range_budgets: numbers 0 to {count - 1}")
        self.groups = codes.astype(int)

        if deviation_budget is None:
            deviation_budget = 0 if self.at_least else np.inf
        per_group = ["group"] * (np.ndim(deviation_budget) > 0)
        budget = axes.read("deviation_budget", deviation_budget, *per_group, **limits).reshape(-1)
        self.pools = self.groups if len(budget) > 1 else np.zeros(self.n, dtype=int)
        self.most_deviations = np.bincount(self.pools, minlength=len(budget)) * self.phases
        if self.at_least and (budget > self.most_deviations).any():
            raise ValueError("deviation_budget asks for more deviations than there can be")
        self.deviation_budget = np.minimum(budget, self.most_deviations)

    def _refuse_empty_set(self) -> None:
        sizes = self.sizes
        for group, (total, size) in enumerate(zip(self.range_budgets.sum(1), sizes, strict=True)):
            if total > size if self.at_least else total < size:
                raise ValueError(
                    f"range_budgets{f' of group {group}' if len(sizes) > 1 else ''} sum to "
                    f"{total:g}, {'more' if self.at_least else 'less'} than the n = {size} "
                    "coefficients, each of which falls in exactly one range"
                )
        if not self.available.all() and worst_case.choose(Options(self), np.zeros(self.n)) is None:
            raise ValueError("range_budgets cannot be met by the ranges that the coefficients have")

    @property
    def labels(self) -> pd.Index | None:
        return self.axes.labels("project")

    @cached_property
    def dual_is_exact(self) -> bool:
        """Whether the thesis's dual model is proved to give the true worst case of every plan."""
        return dual.is_exact(self)

    def worst_case(self, x: Any, *, as_cost: bool = False) -> WorstCase:
        """For x of shape (n,), the least value of c'x, or with `as_cost` the greatest: (3.5)."""
        axes, sign = self.axes.copy(), -1 if as_cost else 1
        weights = axes.read("x", x, "project", nonnegative=True)
        labels, options = axes.labels("project"), Options(self, sign)
        if (choice := worst_case.choose(options, weights)) is None:
            raise SolverError("the solver found no worst case in a set that is not empty")
        ranges, deviations = options.choice(choice)
        chosen = np.arange(self.n), ranges
        shift = (self.deviation[chosen] * deviations).sum(axis=1)
        coefficients = self.nominal[chosen] - sign * self.direction * shift
        shown = (ranges, deviations[:, 0] if self.phases == 1 else deviations, coefficients)
        return WorstCase(float(coefficients @ weights), *(labelled(a, labels) for a in shown))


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
