"""Exact 0/1 knapsacks with real costs, many value vectors at once.

Each knapsack starts from the greedy plan. Items are then offered for a flip, in or out, in
order of reduced cost, and only flips that are undominated and could still win are kept. All
the knapsacks of a batch advance together, so NumPy's overhead is paid once per step.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .status import Array, Deadline

# Sums such as 0.1 + 0.2 must fit a budget of 0.3.
BUDGET_ROUNDING = 1e-12
# Beyond these, partial plans wait on a stack and are finished depth first.
MAX_ACTIVE_STATES = 100_000
MAX_STORED_WORDS = 30_000_000


class Packing(NamedTuple):
    """For each row of values: a plan, its value, and an upper bound on the best value."""

    x: np.ndarray
    value: Array
    bound: Array


def pack(
    values: Array,
    cost: Array,
    capacity: Array | float,
    floor: Array,
    slack: float,
    deadline: Deadline,
) -> Packing:
    """Maximise each row of `values` to within `slack`, or prove it no better than its `floor`.

    The rows may share their costs and capacity, or have their own.
    """
    cost, capacity = np.broadcast_to(cost, values.shape), np.broadcast_to(capacity, len(values))
    values = np.maximum(values, 0) * (cost <= capacity[:, None])
    density = _density(values, cost)
    rate, x = _greedy(density, cost, capacity)
    value = _totals(values, x)
    bound = np.where(capacity < 0, -np.inf, value + rate * (capacity - _totals(cost, x)))

    if (rows := np.flatnonzero(bound > _worth_finding(value, floor, slack))).size:
        core = _Core(*(each[rows] for each in (values, density, rate, x, cost, capacity)))
        x[rows], bound[rows] = core.improve(floor[rows], slack, deadline)
        value[rows] = _totals(core.values, x[rows])
    value[capacity < 0] = -np.inf
    return Packing(x, value, np.maximum(bound, value))


def break_rates(values: Array, cost: Array, capacity: Array) -> Array:
    """Each row's price of the budget in the linear relaxation."""
    cost = np.broadcast_to(cost, values.shape)
    return _greedy(_density(np.maximum(values, 0), cost), cost, capacity)[0]


def most_items(cost: Array, capacity: Array | float) -> np.ndarray:
    """The most items that fit, along the last axis."""
    return (np.sort(cost).cumsum(axis=-1) <= np.expand_dims(capacity, -1)).sum(axis=-1)


def _totals(amounts: Array, x: np.ndarray) -> Array:
    return np.einsum("ij,ij->i", amounts, x)


def _worth_finding(best: Array, floor: Array, slack: float) -> Array:
    return np.where(best > floor, best + slack, floor)


def _density(values: Array, cost: Array) -> Array:
    return values / np.maximum(cost, 1e-200)


def _greedy(density: Array, cost: Array, capacity: Array) -> tuple[Array, np.ndarray]:
    """The density of the first item that does not fit, and the items before it."""
    rows, n = np.arange(len(density)), density.shape[1]
    # A stable sort gives ties to the item listed first, on every processor.
    order = np.argsort(-density, kind="stable")
    taken = (np.cumsum(cost[rows[:, None], order], axis=1) <= capacity[:, None]).sum(axis=1)
    rate = np.where(taken < n, density[rows, order[rows, np.minimum(taken, n - 1)]], 0)
    x = np.empty(density.shape, dtype=bool)
    x[rows[:, None], order] = np.arange(n) < taken[:, None]
    return rate, x & (density > 0)


@dataclass
class _States:
    """Partial plans, sorted by knapsack and then by overspend. Bit k records flip k."""

    row: np.ndarray
    overspend: Array
    value: Array
    flips: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "_States":
        return _States(
            self.row[chosen], self.overspend[chosen], self.value[chosen], self.flips[chosen]
        )

    @property
    def words(self) -> int:
        return len(self.row) * (3 + self.flips.shape[1])


class _Core:
    """The dynamic programme around the greedy plans.

    At the break rate, flipping an item loses |value - rate * cost|, and a plan is worth the
    linear bound less its flips' losses and its unspent budget. So only cheap flips can pay.

    1. `_order_flips` lists them, cheapest first.
    2. `_flip` offers the next one to every partial plan, and drops those that cost more and
       earn less than another.
    3. `_promise` bounds what each can still become, and `improve` drops the hopeless.
    """

    def __init__(
        self, values: Array, density: Array, rate: Array, x: np.ndarray, cost: Array, limit: Array
    ) -> None:
        self.values, self.density, self.rate, self.x = values, density, rate, x
        self.cost, self.capacity = cost, limit
        self.best = _totals(values, x)
        self.room = limit - _totals(cost, x)
        self.ceiling = self.best + rate * self.room

    def improve(self, floor: Array, slack: float, deadline: Deadline) -> tuple[np.ndarray, Array]:
        """The best plans, and bounds that are valid even if time runs out."""
        count = len(self.best)
        steps = self._order_flips(_worth_finding(self.best, floor, slack))
        best_flips = np.zeros((count, steps // 64 + 1), dtype=np.uint64)
        start = _States(np.arange(count), -self.room, self.best.copy(), best_flips[:, :0])
        stack, stored, work, tightened = [(0, start)], start.words, 0, False
        while stack and not deadline.passed:
            step, states = stack.pop()
            stored -= states.words
            target = _worth_finding(self.best, floor, slack)
            target[self.ceiling <= target] = np.inf
            promise = self._promise(states, step) - target[states.row]
            alive = np.flatnonzero(promise > 0)
            work += len(alive)
            width = 4 + states.flips.shape[1]
            allowed = max(min(MAX_ACTIVE_STATES, (MAX_STORED_WORDS - stored) // (32 * width)), 16)
            if work > 100 * self.values.size + 100_000 and not tightened:
                self.ceiling, tightened = np.minimum(self.ceiling, self._counting_bound()), True
            if len(alive) > allowed:
                ranked = alive[np.argpartition(-promise[alive], allowed // 2)]
                alive, waiting = np.sort(ranked[: allowed // 2]), np.sort(ranked[allowed // 2 :])
                stack.append((step, states[waiting]))
                stored += stack[-1][1].words
            if not len(alive) or step == steps:
                continue
            states = self._flip(states[alive], step)
            # Within a knapsack values rise along the list, so the last assignment is the best.
            better = np.flatnonzero(
                (states.overspend <= 0) & (states.value > self.best[states.row])
            )
            if len(better):
                rows = states.row[better]
                self.best[rows], best_flips[rows] = states.value[better], 0
                best_flips[rows, : states.flips.shape[1]] = states.flips[better]
            stack.append((step + 1, states))
            stored += states.words

        bound = _worth_finding(self.best, floor, slack)
        for step, states in stack:
            np.maximum.at(bound, states.row, self._promise(states, step))
        position = np.arange(steps)
        flipped = (best_flips[:, position // 64] >> (position % 64).astype(np.uint64)) & 1
        self.x[np.arange(count)[:, None], self.items] ^= flipped.astype(bool)
        return self.x, np.minimum(bound, self.ceiling)

    def _order_flips(self, target: Array) -> int:
        """List the flips that could beat the target, one row per step, cheapest first."""
        loss = np.abs(self.values - self.rate[:, None] * self.cost)
        loss[(self.values <= 0) | (loss >= (self.ceiling - target)[:, None])] = np.inf
        if (loss == 0).sum() > len(loss):
            # Among free flips, alternate between adding early items and dropping late ones.
            later, earlier = np.cumsum(self.x[:, ::-1], axis=1)[:, ::-1], np.cumsum(~self.x, axis=1)
            loss += 1e-300 * np.where(self.x, later, earlier)
        worthwhile = np.isfinite(loss)
        steps, pool = int(worthwhile.sum(axis=1).max()), np.flatnonzero(worthwhile.any(axis=0))
        self.items = pool[np.argsort(loss[:, pool], kind="stable")[:, :steps]]
        chosen = np.arange(len(loss))[:, None], self.items
        usable, inside = np.isfinite(loss[chosen]).T, self.x[chosen].T
        density = self.density[chosen].T
        direction = np.where(inside, -1.0, 1.0) * usable
        self.cost_change = direction * self.cost[chosen].T
        self.value_change = direction * self.values[chosen].T

        def from_here_on(table: Array, best_of: np.ufunc, missing: float) -> Array:
            padded = np.vstack([table, np.full(len(loss), missing)])
            return best_of.accumulate(padded[::-1])[::-1]

        self.least_loss = from_here_on(loss[chosen].T, np.minimum, np.inf)
        self.add_rate = from_here_on(np.where(usable & ~inside, density, 0), np.maximum, 0)
        self.drop_rate = from_here_on(
            np.where(usable & inside, density, np.inf), np.minimum, np.inf
        )
        return steps

    def _promise(self, states: _States, step: int) -> Array:
        """An upper bound on what further flips can make of each state."""
        row, overspend = states.row, states.overspend
        rate = np.where(overspend > 0, self.drop_rate[step][row], self.add_rate[step][row])
        one_more_flip = self.rate[row] * overspend + self.least_loss[step][row]
        return states.value - np.maximum(rate * overspend, one_more_flip)

    def _flip(self, states: _States, step: int) -> _States:
        """Offer one more flip to every state, and drop the dominated results."""
        size = len(states.row)
        row = np.concatenate([states.row, states.row])
        # NumPy orders complex numbers by real part first, which keeps the knapsacks apart.
        by_cost, by_value = row.astype(complex), row.astype(complex)
        by_cost.imag[:size], by_value.imag[:size] = states.overspend, states.value
        by_cost.imag[size:] = states.overspend + self.cost_change[step][states.row]
        by_value.imag[size:] = states.value + self.value_change[step][states.row]
        order = np.argsort(by_cost, kind="stable")
        record = np.maximum.accumulate(by_value[order])
        order = order[np.append(True, record[1:] != record[:-1])]
        spend = by_cost[order]
        order = order[np.append(spend[:-1] != spend[1:], True)]
        flips = states.flips[order % size]
        if step % 64 == 0:
            flips = np.hstack([flips, np.zeros((len(order), 1), dtype=np.uint64)])
        flips[:, -1] |= (order >= size).astype(np.uint64) << np.uint64(step % 64)
        return _States(row[order], by_cost.imag[order], by_value.imag[order], flips)

    def _counting_bound(self) -> Array:
        """A bound that also prices the number of items; it settles values that track costs."""
        most = most_items(self.cost, self.capacity)
        low, high = np.zeros(len(self.best)), self.values.max(axis=1)
        bound = np.full(len(low), np.inf)
        for _ in range(40):
            price = (low + high) / 2
            net = np.maximum(self.values - price[:, None], 0)
            rate, x = _greedy(_density(net, self.cost), self.cost, self.capacity)
            room = self.capacity - _totals(self.cost, x)
            bound = np.minimum(bound, price * most + _totals(net, x) + rate * room)
            too_many = x.sum(axis=1) + (rate * room > 0) > most
            low, high = np.where(too_many, price, low), np.where(too_many, high, price)
        return bound
