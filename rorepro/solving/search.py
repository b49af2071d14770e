"""The parameter search: maximise g(λ) + v(λ)'x over a few multipliers λ and binary plans x.

g is linear and every v_i is concave. Over a region of λ, linear overestimates of the v_i make
the best plan's value convex in λ, so nominal problems at the region's corners bound all of it.
Regions that cannot beat the best plan are dropped and the others are split.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .knapsack import Packing
from .status import WORKING_GAP, Array, Deadline

# Solves one nominal problem per row of values: (values, floor, slack, deadline).
Oracle = Callable[[Array, Array, float, Deadline], Packing]


class Landscape(Protocol):
    """The functions g and v. Several goals may share v, each with its own slope for g."""

    n: int
    slopes: Array  # (goals, dimension of λ)
    root: Any
    unit: float

    def overestimate(self, regions: list[Any]) -> tuple[list[int], Array, Array, Array]:
        """The count of corners per region; the corners; v overestimated at them; and v there."""

    def split(self, region: Any, corner: Array, excess: Array) -> list[Any]:
        """Smaller regions, given how much each funded item was overestimated at a corner."""


@dataclass(frozen=True)
class Found:
    """For each goal: the best plan, a value that it reaches, and a bound on every plan."""

    x: np.ndarray
    value: Array
    bound: Array
    regions: int


def search(landscape: Landscape, oracle: Oracle, deadline: Deadline, batch: int = 0) -> Found:
    """Branch and bound, best bound first, `batch` regions at a time (0: as many as suit NumPy)."""
    goals = len(landscape.slopes)
    batch = batch or max(1, 100_000 // max(landscape.n, goals))
    best, bound = np.full(goals, -np.inf), np.full(goals, -np.inf)
    plans = np.zeros((goals, landscape.n), dtype=bool)
    serial, visited = itertools.count(), 0
    queue = [(-np.inf, next(serial), landscape.root, np.full(goals, np.inf))]

    while queue and not (visited and deadline.passed):
        taken = [heapq.heappop(queue) for _ in range(min(batch, len(queue)))]
        target = best + _tolerance(best, landscape.unit)
        regions, inherited = [], []
        for _, _, region, ceiling in taken:
            if (ceiling > target).any():
                regions.append(region)
                inherited.append(ceiling)
            else:
                bound = np.maximum(bound, ceiling)
        if not regions:
            continue
        visited += len(regions)
        counts, corners, upper, true = landscape.overestimate(regions)
        offset = corners @ landscape.slopes.T
        slack = _tolerance(best, landscape.unit).min() / 2
        packed = oracle(upper, (target - offset).min(axis=1), slack, deadline)

        reached = np.einsum("ij,ij->i", true, packed.x)
        candidates = np.where(np.isfinite(packed.value), reached, -np.inf)[:, None] + offset
        winner = candidates.argmax(axis=0)
        improved = np.flatnonzero(candidates[winner, np.arange(goals)] > best)
        best[improved] = candidates[winner[improved], improved]
        plans[improved] = packed.x[winner[improved]]

        # Adding and removing the offset must not reopen a corner that the oracle has closed.
        floor = (best + _tolerance(best, landscape.unit) - offset).min(axis=1)
        starts = np.cumsum(counts) - counts
        ceilings = np.minimum(
            np.maximum.reduceat(packed.bound[:, None] + offset, starts), inherited
        )
        is_open = np.logical_or.reduceat(packed.bound > floor, starts)
        bound = np.maximum(bound, ceilings[~is_open].max(axis=0, initial=-np.inf))
        with np.errstate(invalid="ignore"):
            urgency, promise = (best - ceilings).min(axis=1), packed.value - floor
        for k in np.flatnonzero(is_open):
            row = starts[k] + promise[starts[k] : starts[k] + counts[k]].argmax()
            if promise[row] > 0:
                excess = np.where(packed.x[row], upper[row] - true[row], 0)
                parts = landscape.split(regions[k], corners[row], excess)
            else:
                # The oracle stopped at a plan that is no longer good enough: ask again.
                parts = [regions[k]] if len(improved) else []
            if not parts:
                bound = np.maximum(bound, ceilings[k])
            for part in parts:
                heapq.heappush(queue, (urgency[k], next(serial), part, ceilings[k].copy()))

    bound = np.max([best, bound, *(entry[3] for entry in queue)], axis=0)
    return Found(plans, best, bound, visited)


def _tolerance(best: Array, unit: float) -> Array:
    return np.maximum(WORKING_GAP * np.abs(np.where(np.isfinite(best), best, 0)), 1e-12 * unit)
