"""The best plans that a search has found."""

from typing import Any

import numpy as np

from .status import WORKING_GAP, Array


class Incumbent:
    """For each goal, the best plan so far and a value that it reaches: -inf until there is one.

    `score` gives a plan's true value for the first goal, or -inf if it is not feasible.
    If all values are `whole` numbers, a better plan must be better by 1.
    """

    def __init__(
        self, n: int, unit: float, score: Any = None, whole: bool = False, goals: int = 1
    ) -> None:
        self.score, self.unit, self.whole = score, unit, whole
        self.plans, self.values = np.zeros((goals, n), dtype=np.int16), np.full(goals, -np.inf)
        self.scores: dict[bytes, float] = {}
        # Among equal plans, as in the MILPs, the least sum of ln(π + position) wins.
        self.tie_break = 1e-11 * unit / n * np.log(np.pi + np.arange(n))
        self.fruitless = 0  # plans scored since the last better one

    @property
    def proved(self) -> Array:
        """The bound, once no plan is above the targets."""
        return self.values + self._tolerances

    @property
    def targets(self) -> Array:
        """What a plan must beat to matter."""
        return self.values + self.margins

    @property
    def margins(self) -> Array:
        return np.maximum(self._tolerances, 0.999 * self.whole)

    @property
    def _tolerances(self) -> Array:
        sizes = np.where(self.values > -np.inf, np.abs(self.values), 0)
        return np.maximum(WORKING_GAP * sizes, 1e-9 * self.unit)

    def accept(self, plans: np.ndarray, reached: Array) -> None:
        """Take the best of these plans, which are known to reach `reached`, (plans, goals)."""
        if self.whole:
            reached = np.ceil(reached - 1e-3 - 1e-12 * np.abs(reached))
        merit = reached - (plans > 0) @ self.tie_break[:, None]
        winner, goals = merit.argmax(axis=0), np.arange(len(self.values))
        better = merit[winner, goals] > self.values - (self.plans > 0) @ self.tie_break
        self.plans[better] = plans[winner[better]]
        self.values[better] = reached[winner, goals][better]
        self.fruitless *= not better.any()

    def offer(self, plans: np.ndarray) -> None:
        """Score those of the plans that are new, and take the best."""
        new = {plan.tobytes(): plan for plan in plans[self.are_new(plans)].astype(np.int16)}
        if new:
            values = np.array(list(map(self.score, plans := np.array(list(new.values())))), float)
            self.scores.update(zip(new, values, strict=True))
            self.fruitless += len(new)
            self.accept(plans, values[:, None])

    def are_new(self, plans: np.ndarray) -> np.ndarray:
        return np.array([x.tobytes() not in self.scores for x in plans.astype(np.int16)], bool)
