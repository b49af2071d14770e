"""Dynamic programming: the least total for each amount of the adversary's budgets."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...solving.status import Array

# Sums advance together in blocks of about this many cells, which stay in the processor's cache.
BLOCK_CELLS = 20_000


class Table:
    """Sums in which each item takes one option. Their `worth` is (sums, items, options).

    A cell stands for what is left of each budget or, with `at_least`, for what is still owed.

    Args:
        usage: (options, budgets).
        asked: (queries, budgets), every amount of the budgets that will be looked up.
    """

    def __init__(self, usage: Array, asked: Array, items: int, at_least: bool = False) -> None:
        most = items * usage.max(axis=0)
        # A budget that never binds needs no axis.
        binds = at_least | (asked < most).any(axis=0)
        self.usage, self.at_least = usage * binds, at_least
        top = binds * np.minimum(asked.max(axis=0), most).clip(0)
        self.levels = [_levels_to(*each) for each in zip(top, self.usage.T, strict=True)]
        self.size = math.prod(map(len, self.levels))

    def least(self, worth: Array, budgets: Array, sums: np.ndarray) -> Array:
        """The least total of each of these sums, at its own budgets; infinite if there is none."""
        cells, found = self._cell(budgets), np.empty(len(sums))
        for first, totals, _ in self._blocks(worth, False):
            own = (first <= sums) & (sums < first + totals.shape[1])
            found[own] = totals[cells[own], sums[own] - first]
        return found

    def choices(self, worth: Array, budgets: Array) -> np.ndarray | None:
        """The options, (sums, items), that give the least totals: the first among equals."""
        cells, chosen = self._cell(budgets), np.empty(worth.shape[:2], dtype=int)
        for first, totals, picks in self._blocks(worth, True):
            sums = np.arange(totals.shape[1])
            if (totals[cell := cells[first + sums], sums] == np.inf).any():
                return None
            for item in reversed(range(len(picks))):
                chosen[first + sums, item] = option = picks[item][cell, sums]
                cell = self._moves[option, cell]
        return chosen

    def _blocks(self, worth: Array, traced: bool) -> Iterator[tuple[int, Array, list[Any]]]:
        """A block's first sum, its totals by cell, and if `traced` each item's best options."""
        start = np.r_[0, np.full(self.size - 1, np.inf if self.at_least else 0), np.inf]
        for first in range(0, len(worth), step := 1 + BLOCK_CELLS // self.size):
            block, picks = worth[first : first + step].transpose(1, 2, 0), []
            totals = start[:, None].repeat(block.shape[2], axis=1)
            for options in block:
                reached = totals.take(self._moves, 0) + options[:, None]
                totals = reached.min(axis=0)
                if traced:
                    picks.append(reached.argmin(axis=0).astype(np.int16))
            yield first, totals, picks

    @cached_property
    def _moves(self) -> np.ndarray:
        """Where each option leads from each cell. A last cell stands for a broken budget."""
        cells = np.reshape(np.meshgrid(*self.levels, indexing="ij"), (-1, self.size)).T
        return np.c_[self._cell(cells - self.usage[:, None]), [self.size] * len(self.usage)]

    def _cell(self, amounts: Array) -> np.ndarray:
        """What is left is rounded down, and what is owed is rounded up."""
        cell, broken = np.zeros(amounts.shape[:-1], dtype=int), np.False_
        for levels, each in zip(self.levels, np.moveaxis(amounts, -1, 0), strict=True):
            place = levels.searchsorted(each - 1e-9 if self.at_least else each + 1e-9)
            place -= not self.at_least
            cell, broken = cell * len(levels) + place, broken | (place < 0) | (place == len(levels))
        return np.where(broken, self.size, cell)


def _levels_to(top: float, uses: Array) -> Array:
    """Whole amounts up to `top`, each also with any one of the fractions that `uses` have."""
    levels = np.add.outer(np.arange(top + 1), np.unique(np.r_[0, uses % 1].round(12))).ravel()
    return levels[levels <= top + 1e-9]


def distinct_rows(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row once, and which of those each row is. NumPy's own way is slow on long rows."""
    whole = np.ascontiguousarray(table + 0).view(f"V{table[0].nbytes}").ravel()
    _, first, which = np.unique(whole, return_index=True, return_inverse=True)
    return table[first], which
