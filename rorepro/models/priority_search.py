"""Priority lists without a MILP: annealing for a good list, and a dynamic programme for the proof.

A list is built from the bottom. When a project is placed last among a set of projects, it is
funded in just the scenarios that can afford the whole set, whatever the order above it. So sets
are the states. Working upwards matters: placing a good project too low loses it in nearly every
scenario, which the bound sees at once.
"""

import numpy as np

from ..solving.status import WORKING_GAP, Deadline
from .priority_bounds import Ceiling, direct_pairs
from .priority_scenarios import Scenarios

# The programme gives up if this many sets of one size, times the projects, remain promising.
MAX_CELLS = 40_000_000
BLOCK = 500


class ListSearch:
    """Holds the best list so far (`order`, `value`) and a bound on every list."""

    def __init__(self, scenarios: Scenarios) -> None:
        self.scenarios = scenarios
        fits = (scenarios.cost <= scenarios.room[:, :, None]).all(axis=1)
        useful = (fits & (scenarios.worth > 0)).any(axis=0)
        useful[scenarios.mandatory] = False
        self.projects, self.n = np.flatnonzero(useful), int(useful.sum())
        self.cost, self.room = scenarios.cost[:, :, useful], scenarios.room
        self.worth, self.gain = (
            scenarios.worth[:, useful],
            np.maximum(scenarios.worth[:, useful], 0),
        )
        self.shares = np.minimum(self.cost / np.maximum(self.room, 1e-200)[:, :, None], 2)
        self.base = float(scenarios.worth[:, scenarios.mandatory].sum())
        self.value, self.bound = -np.inf, self.base + float((self.gain * fits[:, useful]).sum())
        strain = np.maximum(self.shares.max(axis=1).mean(axis=0), 1e-100)
        self._offer(np.argsort(-self.gain.sum(axis=0) / strain, kind="stable"))

    def _offer(self, ranking: np.ndarray) -> None:
        top = np.r_[self.scenarios.mandatory, self.projects[ranking]]
        order = np.r_[top, np.setdiff1d(np.arange(self.scenarios.n), top)]
        if (value := self.scenarios.value(order)) > self.value:
            self.ranking, self.order, self.value = ranking, order, value

    def anneal(self, rounds: range, deadline: Deadline) -> None:
        """Lift out one project at a time, and put it back at a place drawn by its merit."""
        random, typical = np.random.RandomState(rounds.start), self.gain.sum(axis=0).mean()
        # Rounds start alternately hot, to leave the present list behind, and warm, to refine it.
        starts = [typical / (10, 50, 50)[each % 3] for each in rounds]
        cooling = np.geomspace(starts, typical / 1000, min(self.n**2, 2500), axis=1)
        cost, worth = self.cost.transpose(2, 1, 0).copy(), self.worth.T.copy()
        ranking, record = self.ranking.tolist(), self.value - self.base
        used, earned = np.zeros(cost.shape), np.zeros(worth.shape)
        for temperature in cooling.ravel():
            if deadline.passed:
                return
            lifted = ranking.pop(random.randint(self.n))
            np.cumsum(cost[ranking], axis=0, out=used[1:])
            np.cumsum(worth[ranking], axis=0, out=earned[1:])
            without = np.where((used <= self.room.T).all(axis=1), earned, -np.inf)
            fitting = (used <= self.room.T - cost[lifted]).all(axis=1)
            with_it = np.where(fitting, earned + worth[lifted], -np.inf)
            merit = np.maximum(
                np.maximum.accumulate(without), np.maximum.accumulate(with_it[::-1])[::-1]
            ).sum(axis=1)
            place = (merit + temperature * random.gumbel(size=self.n)).argmax()
            ranking.insert(place, lifted)
            if merit[place] > record:
                record = merit[place]
                self._offer(np.array(ranking))

    def prove(self, deadline: Deadline) -> bool:
        """Follow every set that could still beat the best list. False if that was given up."""
        sweep = _Sweep(self)
        target = self.value + WORKING_GAP * abs(self.value)
        while len(sweep.sets):
            self.bound = min(self.bound, max(target, sweep.promise.max()))
            if len(sweep.trail) == self.n:
                self._offer(sweep.ranking())
                self.bound = min(self.bound, max(target, sweep.earned[0]))
                return True
            if len(sweep.sets) * self.n > MAX_CELLS or not sweep.place_one_more(target, deadline):
                return False
        self.bound = min(self.bound, target)
        return True


class _Sweep:
    """The promising sets of one size, as bits, with what the projects below each have earned."""

    def __init__(self, search: ListSearch) -> None:
        self.n, self.gain, self.ceiling = search.n, search.gain, Ceiling(search.gain, search.shares)
        self.spending, self.room = search.cost.transpose(1, 2, 0).copy(), search.room.T[:, None]
        self.single = np.packbits(np.eye(self.n, -(-self.n // 64) * 64, dtype=bool), axis=1).view(
            np.uint64
        )
        self.sets = np.bitwise_or.reduce(self.single, keepdims=True)
        self.earned, self.trail = np.array([search.base]), list[tuple[np.ndarray, np.ndarray]]()
        self.promise = self.earned + self.ceiling(self._members(self.sets))[0]
        # Swapping a project with a cheaper, better one below it never hurts.
        as_good = [
            (search.cost[:, :, [i]] <= search.cost).all(axis=(0, 1))
            & (search.gain[:, [i]] >= search.gain).all(axis=0)
            for i in range(self.n)
        ]
        self.goes_below = np.zeros((self.n, self.n), dtype=np.float32)
        self.goes_below[direct_pairs(np.array(as_good))[::-1]] = 1

    def _members(self, sets: np.ndarray) -> np.ndarray:
        return np.unpackbits(sets.view(np.uint8), axis=1, count=self.n)

    def _moves(self, start: int, target: float) -> tuple[np.ndarray, ...]:
        """The promising ways to place one project last, from one block of sets."""
        members, earned = (
            self._members(self.sets[start : start + BLOCK]),
            self.earned[start : start + BLOCK],
        )
        ceiling, fall = self.ceiling(members)
        gained = 1.0 * (members @ self.spending <= self.room).all(axis=0) @ self.gain
        promise = (earned + ceiling)[:, None] + gained - fall
        may_go_last = (members > 0) & (members @ self.goes_below == 0)
        parent, placed = moves = np.nonzero(may_go_last & (promise > target))
        return parent + start, placed, earned[parent] + gained[moves], promise[moves]

    def place_one_more(self, target: float, deadline: Deadline) -> bool:
        """Move to the sets one smaller, each by the best way to it. False if time is up."""
        moves = []
        for start in range(0, len(self.sets), BLOCK):
            moves.append(self._moves(start, target))
            if deadline.passed:
                return False
        parent, placed, earned, promise = map(np.concatenate, zip(*moves, strict=True))
        smaller = self.sets[parent] ^ self.single[placed]
        order = np.lexsort((-earned, *smaller.T))
        kept = np.delete(
            order, 1 + np.flatnonzero((smaller[order[1:]] == smaller[order[:-1]]).all(axis=1))
        )
        self.sets, self.earned, self.promise = smaller[kept], earned[kept], promise[kept]
        self.trail.append((parent[kept].astype(np.int32), placed[kept].astype(np.int32)))
        return True

    def ranking(self) -> np.ndarray:
        """The list that led to the empty set."""
        state, ranking = 0, list[int]()
        for parent, placed in reversed(self.trail):
            state, ranking = parent[state], [*ranking, placed[state]]
        return np.array(ranking)
