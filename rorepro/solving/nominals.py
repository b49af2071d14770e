"""Nominal problems, in which all numbers are known, and the bounds that prices give on them.

Each project takes one of its alternatives: 0 leaves it out, and the others are its starts.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sparse

from .knapsack import break_rates
from .status import Array

# Neighbouring problems have nearly the same prices, so a batch shares a few LPs: fewer if they are
# large, when they would take most of the time.
MOST_PROGRAMMES, VARIABLES_PER_BATCH = 8, 3_000
MOST_SIMPLEX_ROWS = 300
# Strategy 0 lets HiGHS pick the primal method, which suits a change of values alone.
OPTIONS = {"output_flag": False, "presolve": "off", "simplex_strategy": 0, "run_crossover": "off"}


@dataclass(frozen=True)
class Choices:
    """0/1 plans within linear limits. An alternative's exposure scales its project's value."""

    cost: Array  # (rows, alternatives, n)
    limit: Array  # (rows,)
    exposure: Array  # (alternatives,)


@dataclass(frozen=True)
class Nominals:
    """A batch of problems that each maximise a total value, with costs within limits."""

    value: Array  # (problems, alternatives, n)
    cost: Array  # (problems or 1, rows, alternatives, n)
    limit: Array  # (problems, rows)

    def __getitem__(self, chosen: Any) -> "Nominals":
        cost = self.cost[chosen] if len(self.cost) > 1 else self.cost
        return Nominals(self.value[chosen], cost, self.limit[chosen])

    @property
    def is_one_knapsack(self) -> bool:
        return self.cost.shape[1:3] == (1, 2) and self.cost.min() >= 0

    @property
    def knapsacks(self) -> tuple[Array, Array, Array]:
        """The values, costs and budgets, if `is_one_knapsack`."""
        return self.value[:, 1], self.cost[:, 0, 1], self.limit[:, 0]

    def pay(self, prices: Array) -> Array:
        """What each alternative earns after paying for its budgets."""
        charge = prices[:, None] @ self.cost.reshape(*self.cost.shape[:2], self.value[0].size)
        return self.value - charge.reshape(-1, *self.value.shape[1:])

    def ceilings(self, prices: Array) -> Array:
        """A bound on each problem, true for any prices >= 0; -inf if plainly nothing fits."""
        ceiling = (self.limit * prices).sum(axis=1) + self.pay(prices).max(axis=1).sum(axis=1)
        if (self.limit >= 0).all():
            return ceiling
        fits = (self.cost.min(axis=2).sum(axis=2) <= self.limit).all(axis=1)
        return np.where(fits, ceiling, -np.inf)

    def worth(self, funded: np.ndarray) -> Array:
        """Each problem's value of its own 0/1 plan; -inf where that does not fit."""
        fits = (np.einsum("...rn,...n->...r", self.cost[:, :, 1], funded) <= self.limit).all(axis=1)
        return np.where(fits, np.einsum("pn,pn->p", self.value[:, 1], funded), -np.inf)


class Pricer:
    """The budgets' prices in the linear relaxation, from an LP that is kept between solves."""

    def __init__(self) -> None:
        self.highs: Any = None
        self.cost, self.solved = np.zeros(0), np.zeros(0, dtype=bool)

    def prices(self, problems: Nominals, known: Array) -> Array:
        """For each problem, the best of its `known` prices and those of a sample's LPs."""
        if problems.is_one_knapsack:
            return break_rates(*problems.knapsacks)[:, None]
        prices, ceilings = known.copy(), problems.ceilings(known)
        count = np.clip(VARIABLES_PER_BATCH // problems.value[0, 1:].size, 1, MOST_PROGRAMMES)
        self.solved = np.isin(
            np.arange(len(known)), np.linspace(0, len(known) - 1, count).astype(int)
        )
        for k in np.flatnonzero(self.solved):
            if (found := self._solve(problems[[k]])) is not None:
                trial = problems.ceilings(found[None])
                prices[trial < ceilings], ceilings = found, np.minimum(trial, ceilings)
        return prices

    def _solve(self, one: Nominals) -> Array | None:
        if not np.array_equal(one.cost, self.cost):
            self._state(one)
        values, rows = one.value[0, 1:].ravel(), one.limit.shape[1]
        unit = np.abs(values).max() or 1.0
        self.highs.changeColsCost(len(values), np.arange(len(values)), -values / unit)
        self.highs.changeRowsBounds(
            rows, np.arange(rows), np.full(rows, -np.inf), one.limit[0] / self.scale
        )
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        duals = np.array(self.highs.getSolution().row_dual[:rows])
        return np.maximum(-duals, 0) * unit / self.scale

    def _state(self, one: Nominals) -> None:
        self.cost, (_, rows, alternatives, n) = one.cost, one.cost.shape
        budgets = one.cost[0, :, 1:].reshape(rows, -1)
        self.scale = np.maximum(np.abs(budgets).max(axis=1), 1e-100)
        A = sparse.csr_array(budgets / self.scale[:, None])
        if alternatives > 2:
            one_start = sparse.hstack([sparse.eye_array(n)] * (alternatives - 1))
            A = sparse.vstack([A, one_start], format="csr")
        count, size = A.shape
        self.highs = highspy.Highs()
        # The simplex method takes a step for each project whose start changes, which may be most.
        method = "ipm" if count > MOST_SIMPLEX_ROWS else "simplex"
        for option in (OPTIONS | {"solver": method}).items():
            self.highs.setOptionValue(*option)
        self.highs.addVars(size, np.zeros(size), np.ones(size))
        limits = np.full(count, -np.inf), np.ones(count)
        self.highs.addRows(count, *limits, A.nnz, A.indptr[:-1], A.indices, A.data)
