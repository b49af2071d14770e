"""The exact worst case of a plan, (3.5).

Multipliers settle the option of most coefficients. A table settles the close calls, or a MILP where
the table would be too large.
"""

from typing import Any

import highspy
import numpy as np
import scipy.sparse as sparse
from scipy.optimize import linprog

from ...solving.solvers import Matrices, highs
from ...solving.status import Array, Deadline, SolverError, money_unit
from .options import Options
from .tables import Table

# With fewer coefficients, or with more budgets, multipliers take longer than they save.
FEW_COEFFICIENTS, MOST_MULTIPLIERS = 100, 8
# A MILP is quicker than a larger table of one group, and smaller than a larger one of all.
MOST_CELLS_PER_GROUP, MOST_SHARED_CELLS = 1_000_000, 200_000_000


def choose(options: Options, weights: Array) -> np.ndarray | None:
    """The option of each coefficient that gives the least total; None if the set is empty."""
    if not (cash := options.cash).available.any(axis=1).all():
        return None
    with np.errstate(invalid="ignore"):
        cost = np.where(options.available, options.worth * weights[:, None], np.inf)
    # A coefficient that does not count takes an option that uses no budget, if it has one.
    free = options.free[cash.groups] & options.available
    chosen, close = free.argmax(axis=1), np.flatnonzero((weights > 0) | ~free.any(axis=1))
    size, floor, regret = len(close), -np.inf, np.zeros(len(close))
    if size > FEW_COEFFICIENTS and options.binds.sum() <= MOST_MULTIPLIERS:
        chosen[close], regret, floor = _by_multipliers(options, cost[close], cash.groups[close])
        size, close, regret = 32, close[np.argsort(regret, kind="stable")], np.sort(regret)
    while len(close):
        open_, settled = close[:size], close[size:]
        left = options.budgets - options.used(cash.groups[settled], chosen[settled])
        found = _by_table(options, cost[open_], cash.groups[open_], left)
        if found is not None:
            chosen[open_] = found
            # Any other option for a settled coefficient would add its regret to the floor.
            taken = cost[close, chosen[close]]
            if (
                not len(settled)
                or taken.sum() - floor <= regret[size] + 1e-11 * np.abs(taken).sum()
            ):
                break
        elif not len(settled):
            return None
        size *= 3
    return chosen


def _by_multipliers(options: Options, cost: Array, groups: np.ndarray) -> tuple[Any, Array, float]:
    """Cheapest options at the best multipliers, each one's lead on the next, and a least total.

    Kelley's method: each trial's total is linear in the multipliers, and cuts off the trial.
    """
    direction, binds, every = options.cash.direction, options.binds, np.arange(len(cost))
    usage, budgets = direction * options.usage(binds), direction * options.budgets[binds]
    least, count = cost.min(axis=1), len(budgets)
    unit = np.where(cost < np.inf, cost - least[:, None], 0).max() or 1.0
    extra, lp = (cost - least[:, None]) / unit, highspy.Highs()
    lp.setOptionValue("output_flag", False)
    lp.addVars(count + 1, np.zeros(count + 1), np.r_[np.full(count, count + 1.0), len(cost)])
    lp.changeColCost(count, -1)
    point, trials = np.r_[np.zeros(count), np.inf], []
    for _ in range(100 * (1 + count)):
        priced = extra + (usage @ point[:-1]).take(groups, 0)
        trial = priced.argmin(axis=1)
        base = extra[every, trial].sum()
        slope = direction * options.used(groups, trial)[binds] - budgets
        if point[-1] <= (floor := base + slope @ point[:-1]) + 1e-7:
            break
        trials.append(trial.astype(np.int16))
        lp.addRow(-np.inf, base, count + 1, np.arange(count + 1), np.r_[-slope, 1])
        lp.run()
        point = np.array(lp.getSolution().col_value)
    # No multipliers part tied coefficients. The LP's mix of the trials shares those out.
    shares = np.abs(lp.getSolution().row_dual) + 1e-12
    mix = np.random.RandomState(0).choice(len(trials), len(cost), p=shares / shares.sum())
    chosen, lead = np.array(trials)[mix, every], priced - priced.min(axis=1, keepdims=True)
    lead[every, chosen] = np.inf
    return chosen, unit * lead.min(axis=1), least.sum() + unit * floor


def _by_table(options: Options, cost: Array, groups: np.ndarray, budgets: Array) -> Any:
    """A table for each group, and then one that shares a common deviation budget among them."""
    cash, every = options.cash, np.arange(len(options.free))
    limits = np.where(options.binds, budgets, 0 if cash.at_least else np.inf)
    own = np.c_[limits[: cash.range_budgets.size].reshape(-1, cash.m), limits[options.pool]]
    sizes = np.bincount(groups, minlength=len(every))
    slots, by_group = np.arange(sizes.max()) < sizes[:, None], np.argsort(groups, kind="stable")
    # Groups advance together. Blanks fill up the short ones, with a last option that uses nothing.
    usage = np.pad(np.c_[np.eye(cash.m)[options.range], options.amount], ((0, 1), (0, 0)))
    worth = np.full((*slots.shape, len(usage)), np.inf)
    worth[~slots, -1], worth[slots, :-1] = 0, cost[by_group]
    shared = len(cash.deviation_budget) < len(every) and options.binds[-1]
    asked = np.r_[own, np.c_[own[:, :-1], 0 * every]] if shared else own
    table = Table(usage, asked, sizes.max(), cash.at_least)
    sharing = shared * len(every) * budgets[-1]
    if table.size * sizes.max() > MOST_CELLS_PER_GROUP or sharing > MOST_SHARED_CELLS:
        return by_programming(options, cost, groups, budgets)
    if shared:
        shares, common = table.levels[-1], limits[None, -1:]
        asked = np.c_[own[:, :-1].repeat(len(shares), axis=0), np.tile(shares, len(every))]
        totals = table.least(worth, asked, every.repeat(len(shares))).reshape(1, len(every), -1)
        taken = Table(shares[:, None], common, len(every), cash.at_least).choices(totals, common)
        if taken is None:
            return None
        own[:, -1] = shares[taken[0]]
    chosen = table.choices(worth, own)
    return None if chosen is None else chosen[slots][by_group.argsort()]


def by_programming(options: Options, cost: Array, groups: np.ndarray, budgets: Array) -> Any:
    """(3.5) as a MILP, among the options that its relaxation leaves close. Always on HiGHS."""
    project, option = np.nonzero(cost < np.inf)
    pair, n, direction = np.arange(len(project)), len(groups), options.cash.direction
    drawn = n + np.r_[options.row[groups[project], option], options.pool[groups[project]]]
    entries = np.r_[
        np.ones(len(pair)), np.full(len(pair), direction), direction * options.amount[option]
    ]
    A = sparse.csr_array(
        (entries, (np.r_[project, drawn], np.tile(pair, 3))), (n + len(budgets), len(pair))
    )
    b, cost = np.r_[np.ones(n), direction * budgets], cost[project, option] / money_unit(cost)
    # The simplex method can fail on amounts of very different sizes, and is slow on many groups.
    if (relaxed := linprog(cost, A[n:], b[n:], A[:n], b[:n], method="highs-ipm")).status == 2:
        return None
    if relaxed.status:
        raise SolverError(f"HiGHS found no worst case: {relaxed.message}")
    taken, regret = relaxed.x, relaxed.lower.marginals
    # No option is in a choice that lies less than its regret above the relaxation.
    enough, allowed = np.sort(regret)[: n + 40].max(), -1.0 if (taken % 1).any() else np.inf
    while allowed < enough:
        allowed, limits = enough, (0 * cost, 1.0 * (regret <= enough + 1e-9), pair >= 0)
        model = Matrices(cost, 0, None, A, b, n, len(b), [], *limits, gap=0, lean=True)
        taken = highs.run(model, Deadline(), False).point
        enough = np.inf if taken is None else cost @ taken - relaxed.fun
    return None if taken is None else option[taken > 0.5]
