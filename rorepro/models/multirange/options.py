"""A multi-range set as a table: each coefficient takes one option, and options use budgets."""

import itertools
from typing import Any, Literal

import numpy as np

from ...solving.status import Array
from . import dual
from .adversary import OptionAdversary
from .ranges import Ranges, WorstCase


class Options:
    """An option is a range, and how many phases deviate in it, those that hurt most first.

    The budgets are those of each group's ranges, and then those of the deviations.
    """

    def __init__(self, cash: Ranges, sign: int = 1) -> None:
        self.cash, self.sign, whole = cash, sign, np.arange(cash.phases + 1.0)
        # A fractional budget ends in one deviation that goes only part of the way.
        amounts = np.union1d(whole, np.add.outer(whole[:-1], cash.deviation_budget % 1))
        amounts = whole[-1:] if cash.all_deviate else amounts
        # The last range comes first, so that among equally bad cases it is the one given.
        self.range = np.repeat(np.arange(cash.m)[::-1], len(amounts))
        self.amount = np.tile(amounts, cash.m)
        harm = cash.direction * cash.deviation[:, self.range]
        self.rank = np.argsort(np.argsort(-harm, axis=2, kind="stable"), axis=2)
        lost = (harm * np.clip(self.amount[:, None] - self.rank, 0, 1)).sum(axis=2)
        self.available = cash.available[:, self.range]
        self.worth = np.where(self.available, sign * cash.nominal[:, self.range] - lost, np.inf)
        self.budgets = np.r_[cash.range_budgets.ravel(), cash.deviation_budget]

        # The budget that each group's options draw on for their range, and that for deviations.
        groups = np.arange(len(cash.range_budgets))
        self.row = cash.m * groups[:, None] + self.range
        self.pool = cash.range_budgets.size + groups * (len(cash.deviation_budget) > 1)
        most = np.r_[np.repeat(cash.sizes, cash.m), cash.most_deviations]
        self.binds = self.budgets > 0 if cash.at_least else self.budgets < most
        counted = self.binds[self.row] | (self.binds[self.pool, None] & (self.amount > 0))
        self.free: Any = ~counted & (not cash.at_least)  # (groups, options)

    def usage(self, budgets: np.ndarray) -> Array:
        """What each option uses of the masked budgets: (groups, options, budgets)."""
        rows = np.flatnonzero(budgets)
        deviating = (self.pool[:, None, None] == rows) * self.amount[:, None]
        return (self.row[..., None] == rows) + deviating

    def used(self, groups: np.ndarray, options: np.ndarray) -> np.ndarray:
        """What coefficients of these groups use of every budget, if they take these options."""
        size = len(self.budgets)
        deviating = np.bincount(self.pool[groups], self.amount[options], size)
        return np.bincount(self.row[groups, options], minlength=size) + deviating

    def choice(self, option: np.ndarray) -> tuple[np.ndarray, Array]:
        """Each coefficient's range, and its deviation in each phase."""
        rank = self.rank[np.arange(len(option)), option]
        return self.range[option], np.clip(self.amount[option, None] - rank, 0, 1)

    def relaxed(self, room: int) -> OptionAdversary | None:
        """The dual model's adversary, if it has no more multipliers than there is `room` for.

        Where all of a group's range budgets bind, only differences between their multipliers
        matter. One of them is then 0, and every project of the group must have that range.
        """
        cash, priced = self.cash, self.binds & (self.budgets > 0)
        has_free = (self.free[cash.groups] & self.available).any(axis=1) | cash.available.all(
            axis=1
        )
        if cash.at_least or priced.sum() > room or not has_free.all():
            return None
        spent = self.budgets == 0
        allowed = ~spent[self.row] & ~(spent[self.pool, None] & (self.amount > 0))
        exact = dual.is_exact_for_values(cash) if self.sign > 0 else dual.is_exact(cash)
        harm: Any = "same" if exact else "more"
        return self._adversary(allowed, self.usage(priced), self.budgets[priced], harm)

    def weakened(self, worst: WorstCase, exposure: Array, room: int) -> OptionAdversary | None:
        """An adversary who may take each option only as often as the case `worst` does.

        All its choices are in the set, so it does no more harm than the true one. They form a
        transportation problem, so its dual is exact. Together, its bound is a true one.
        """
        cash, spare = self.cash, self.free.any(axis=1)
        amount = np.asarray(worst.deviations).reshape(cash.n, -1).sum(axis=1)
        in_range = np.asarray(worst.ranges)[:, None] == self.range
        taken = np.where(in_range, np.abs(amount[:, None] - self.amount), np.inf).argmin(axis=1)
        counts = np.zeros(self.free.shape)
        np.add.at(counts, (cash.groups, taken), (exposure > 0) | ~spare[cash.groups])
        counts[self.free] = 0
        # Budgets that this plan leaves unused would matter to a larger one.
        usage = self.usage(self.binds)
        left = self.budgets[self.binds] - np.tensordot(counts, usage, 2)
        harm = np.where(self.available, self.worth, 0).sum(axis=0)
        thrifty_first = np.lexsort((harm, usage.sum(axis=(0, 2))))
        for option, group in itertools.product(thrifty_first, np.flatnonzero(spare)):
            if (uses := usage[group, option]).any():
                more = np.floor((left[uses > 0] / uses[uses > 0]).min() + 1e-9)
                counts[group, option], left = counts[group, option] + more, left - more * uses
        priced = np.argsort(-counts.ravel(), kind="stable")[: np.count_nonzero(counts)]
        if len(priced) > room and not spare.all():
            return None
        usage = 1.0 * (np.arange(counts.size).reshape(*counts.shape, 1) == priced[:room])
        allowed = self.free | usage.any(axis=2)
        return self._adversary(allowed, usage, counts.flat[priced[:room]], "less")

    @staticmethod
    def fixed(worth: Array, harm: Literal["less", "more"]) -> OptionAdversary:
        """An adversary with no choice, and so no multipliers."""
        return OptionAdversary(worth[None], np.zeros((1, 0)), np.zeros((1, 0)), harm)

    def _adversary(self, allowed: Any, usage: Array, budgets: Array, harm: Any) -> OptionAdversary:
        """`allowed` and `usage` are by group and option. Options of one usage merge."""
        usages, kind = np.unique(usage[allowed], axis=0, return_inverse=True)
        kinds = np.full(allowed.shape, len(usages))
        kinds[allowed] = kind.ravel()
        worth = np.full((len(usages) + 1, self.cash.n), np.inf)
        np.minimum.at(worth, (kinds[self.cash.groups], np.arange(self.cash.n)[:, None]), self.worth)
        return OptionAdversary(worth[:-1], usages, budgets[None], harm)
