"""An adversary who picks one option for each project, within budgets."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...solving.boxes import Estimates
from ...solving.status import Array


@dataclass
class OptionAdversary:
    """At the best multipliers each project has a free option, so one that is left out adds 0."""

    worth: Array  # (options, n), infinite where an option is not available
    usage: Array  # (options, multipliers)
    budgets: Array  # (goals, multipliers)
    harm: Literal["less", "same", "more"]

    def __post_init__(self) -> None:
        # An option that costs more than any project can lose is never taken.
        best = np.where(self.worth < np.inf, self.worth, -np.inf).max(axis=0)
        least_use = np.where(self.usage > 0, self.usage, np.inf).min(axis=0)
        self.top = (best - self.worth.min(axis=0)).max() / least_use

    def estimates(self, low: Array, high: Array, exposure: Array) -> Estimates:
        """A project's upper value is that of its dearest option that is cheapest somewhere."""
        worth = (self.worth[:, None] * exposure[:, None]).reshape(len(self.worth), -1)
        extra = self.usage[:, None] - self.usage  # what an option uses more than a rival
        least_extra = np.inner(low, extra.clip(min=0)) + np.inner(high, extra.clip(max=0))
        least_extra -= 1e-13 * self.top.sum()
        possible = np.ones((len(low), *worth.shape), dtype=bool)
        with np.errstate(invalid="ignore"):
            for rival, rival_worth in enumerate(worth):
                possible &= least_extra[:, :, rival, None] <= rival_worth - worth

        # Any point gives a true bound, if it is 0 on the sides that start at 0. The one closest to
        # making each project's possible options equally dear makes a small box's bound exact.
        marks, moves = possible.astype(float), low > 0
        pairs = marks @ marks.swapaxes(1, 2)
        sums = (marks * np.where(worth < np.inf, worth, 0)) @ marks.swapaxes(1, 2)
        point = moves * (low + high) / 2
        normal = np.tensordot(pairs, extra[..., None] * extra[:, :, None], 2)
        slope = 2 * np.tensordot(sums, extra, 2) + np.einsum("bjk,bk->bj", normal, point)
        normal = normal * moves[:, None] * moves[..., None] + 1e-11 * np.eye(low.shape[1])
        point = (point - np.linalg.solve(normal, (moves * slope)[..., None])[..., 0]).clip(min=0)

        priced, shape = worth + (point @ self.usage.T)[..., None], (len(low), len(exposure), -1)
        upper = np.where(possible, priced, -np.inf).max(axis=1).reshape(shape)
        blame = (high - low) * np.tensordot(pairs, np.abs(extra), 2)
        return Estimates(point, upper, priced.min(axis=1).reshape(shape), blame)
