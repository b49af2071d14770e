"""Priority lists without a MILP: annealing for a good list, and a dynamic programme for the proof.

A list is built from the bottom. When a project is placed last among a set of projects, it is
funded in just the scenarios that can afford the whole set, whatever the order above it. So sets
are the states. Working upwards matters: placing a good project too low loses it in nearly every
scenario, which the bound sees at once.
"""

import numpy as np
import scipy.sparse as sparse
from scipy.optimize import linprog

from ..solving.status import WORKING_GAP, Array, Deadline
from .priority_scenarios import Scenarios

WIDTHS = (1_000, 150_000, 600_000)
# Any budget prices give a valid bound. Smaller sets are bounded better by lower ones.
PRICE_SCALES = (0, 0.4, 0.7, 1, 1.5)
# Bounds are summed in single precision, and raised by more than that can lose.
SINGLE_PRECISION = 2e-7
BLOCK = 2_000


class ListSearch:
    """Holds the best list so far (`order`, `value`) and a bound on every list."""

    def __init__(self, scenarios: Scenarios, deadline: Deadline) -> None:
        self.scenarios, self.deadline = scenarios, deadline
        fits = (scenarios.cost <= scenarios.room[:, :, None]).all(axis=1)
        useful = (fits & (scenarios.worth > 0)).any(axis=0)
        useful[scenarios.mandatory] = False
        self.projects = np.flatnonzero(useful)
        self.cost, self.room = scenarios.cost[:, :, self.projects], scenarios.room
        self.worth, self.fits = scenarios.worth[:, self.projects], fits[:, self.projects]
        # Counting a negative NPV as zero keeps the bound valid for any input.
        self.gain = np.maximum(self.worth, 0)
        self.base = float(scenarios.worth[:, scenarios.mandatory].sum())
        self.value, self.bound = -np.inf, self.base + float((self.gain * self.fits).sum())
        strain = (self.cost / np.maximum(self.room, 1e-200)[:, :, None]).max(axis=1).mean(axis=0)
        self.best = np.argsort(-self.gain.sum(axis=0) / np.maximum(strain, 1e-100), kind="stable")
        self._offer(self.best)

    def run(self) -> None:
        if not len(self.projects):
            return
        self._prepare_bound()
        for width in WIDTHS:
            self._anneal(steps=min(len(self.projects) ** 2, 2000) * (1 if width == WIDTHS[0] else 4), seed=width)
            complete = self._sweep(max(width * 64 // max(len(self.projects), 64), 1))
            if complete or self.deadline.passed:
                return

    def _offer(self, ranking: np.ndarray) -> None:
        top = np.r_[self.scenarios.mandatory, self.projects[ranking]]
        order = np.r_[top, np.setdiff1d(np.arange(self.scenarios.n), top)]
        if (value := self.scenarios.value(order)) > self.value:
            self.best, self.order, self.value = ranking, order, value

    def _anneal(self, steps: int, seed: int) -> None:
        """Lift out one project at a time, and put it back at a place drawn by its merit."""
        random, deadline = np.random.RandomState(seed), self.deadline.share(0.3)
        cost, worth = self.cost.transpose(2, 1, 0).copy(), self.worth.T.copy()
        ranking, record, n = self.best.tolist(), self.value - self.base, len(self.projects)
        used, earned = np.zeros(cost.shape), np.zeros(worth.shape)
        typical = self.gain.sum(axis=0).mean()
        for temperature in np.geomspace(typical / 50, typical / 1000, steps):
            if deadline.passed:
                return
            lifted = ranking.pop(random.randint(n))
            np.cumsum(cost[ranking], axis=0, out=used[1:])
            np.cumsum(worth[ranking], axis=0, out=earned[1:])
            without = np.where((used <= self.room.T).all(axis=1), earned, -np.inf)
            fitting = (used <= self.room.T - cost[lifted]).all(axis=1)
            with_it = np.where(fitting, earned + worth[lifted], -np.inf)
            merit = np.maximum(
                np.maximum.accumulate(without), np.maximum.accumulate(with_it[::-1])[::-1]
            ).sum(axis=1)
            place = (merit + temperature * random.gumbel(size=n)).argmax()
            ranking.insert(place, lifted)
            if merit[place] > record:
                record = merit[place]
                self._offer(np.array(ranking))

    def _prepare_bound(self) -> None:
        """Price each scenario's budgets by its LP, and note which projects dominate others."""
        shares = self.cost / np.maximum(self.room, 1e-200)[:, :, None] * self.fits[:, None, :]
        self.scale = float(self.gain.max())
        gain = self.gain * self.fits / self.scale
        relaxed = linprog(-gain.ravel(), sparse.block_diag(shares), np.ones(self.room.size), bounds=(0, 1))
        prices = np.maximum(-relaxed.ineqlin.marginals, 0).reshape(self.room.shape)
        charge = np.einsum("st,stn->sn", prices, shares)
        surplus = [np.maximum(gain - scale * charge, 0) for scale in PRICE_SCALES]
        self.surplus = np.array(surplus, dtype=np.float32).transpose(0, 2, 1).copy()
        self.allowance = np.outer(PRICE_SCALES, prices.sum(axis=1)).astype(np.float32)[:, None]
        self.bound = min(self.bound, self.base + self._ceiling(np.ones((1, len(self.projects))))[0])

        # Swapping a project with a cheaper, better one below it never hurts.
        better = np.array(
            [
                (self.cost[:, :, [i]] <= self.cost).all(axis=(0, 1))
                & (self.gain[:, [i]] >= self.gain).all(axis=0)
                for i in range(len(self.projects))
            ]
        )
        self.dominated_by = (better & ~(better.T & np.tri(len(better), dtype=bool))).T.astype(np.float32)

    def _ceiling(self, members: np.ndarray) -> Array:
        """For each set, the most that its projects can earn in any order."""
        totals = (members.astype(np.float32) @ self.surplus + self.allowance).min(axis=0)
        margin = 1 + SINGLE_PRECISION * (len(self.projects) + 2)
        return totals.sum(axis=1, dtype=float) * self.scale * margin

    def _sweep(self, width: int) -> bool:
        """One pass that keeps at most `width` sets of each size. True if it dropped none."""
        n = len(self.projects)
        single = np.packbits(np.eye(n, -(-n // 64) * 64, dtype=bool), axis=1).view(np.uint64)
        sets, earned = np.bitwise_or.reduce(single, keepdims=True), np.array([self.base])
        target = self.value + WORKING_GAP * abs(self.value)
        dropped, promise, trail = -np.inf, np.array([self.bound]), []
        while len(sets) and len(trail) < n:
            step = self._place_one_more(sets, earned, single)
            if step is None:
                self.bound = min(self.bound, max(target, dropped, promise.max()))
                return False
            sets, earned, promise, parent, placed = step
            kept = np.flatnonzero(promise > target)
            if len(kept) > width:
                kept = kept[np.argsort(-promise[kept], kind="stable")]
                dropped, kept = max(dropped, promise[kept[width]]), kept[:width]
            sets, earned, promise = sets[kept], earned[kept], promise[kept]
            trail.append((parent[kept], placed[kept]))
        if len(sets):
            state, ranking = 0, []
            for parent, placed in reversed(trail):
                state, ranking = parent[state], [*ranking, placed[state]]
            self._offer(np.array(ranking))
        self.bound = min(self.bound, max(target, dropped, *earned))
        return bool(dropped <= max(target, self.value))

    def _place_one_more(
        self, sets: np.ndarray, earned: Array, single: np.ndarray
    ) -> tuple[np.ndarray, ...] | None:
        """Every set one smaller, with the best way to it and its promise. None if time is up."""
        n, spending = len(self.projects), self.cost.transpose(1, 2, 0).copy()
        moves, ceilings = [], []
        for start in range(0, len(sets), BLOCK):
            if self.deadline.passed:
                return None
            members = np.unpackbits(sets[start : start + BLOCK].view(np.uint8), axis=1, count=n)
            affordable = (members @ spending <= self.room.T[:, None]).all(axis=0)
            parent, placed = np.nonzero(members * (members @ self.dominated_by == 0))
            moves.append((parent + start, placed, (affordable @ self.gain)[parent, placed]))
        parent, placed, gained = map(np.concatenate, zip(*moves, strict=True))
        smaller, total = sets[parent] ^ single[placed], earned[parent] + gained
        keys = smaller if n <= 64 else smaller.view(f"V{smaller[0].nbytes}")
        distinct, which = np.unique(keys.ravel(), return_inverse=True)
        most, winner = np.full(len(distinct), -np.inf), np.full(len(distinct), len(total))
        np.maximum.at(most, which, total)
        best = np.flatnonzero(total == most[which])
        np.minimum.at(winner, which[best], best)
        smaller = smaller[winner]
        for start in range(0, len(smaller), BLOCK // 4):
            if self.deadline.passed:
                return None
            block = smaller[start : start + BLOCK // 4].view(np.uint8)
            ceilings.append(self._ceiling(np.unpackbits(block, axis=1, count=n)))
        return smaller, most, most + np.concatenate(ceilings), parent[winner], placed[winner]
