"""Every plan of a nominal problem that is worth more than a floor.

At any prices, a plan is worth the ceiling, less the *loss* of each project that does not take its
best-paying alternative, less the price of what it leaves unspent. A good plan can afford only a
few small losses, so the good plans can be listed by trying those few, one project at a time.
"""

from typing import NamedTuple

import numpy as np

from .nominals import Nominals
from .status import Array, Deadline

# A list that must branch on more projects than this would be too long to finish.
MOST_OPEN_PROJECTS = 200
# A beam does better with many partial plans on few projects than the other way round.
BEAM_PROJECTS = 40
# A wide list draws many prices, and each step uses those that do best on a sample of partial plans.
# More would cost more time than they save.
MOST_DRAWN_PRICES, MOST_USED_PRICES, SAMPLE = 1_000, 32, 100


class Listed(NamedTuple):
    """Plans, with each one's problem and value. All others are worth at most their `bound`."""

    plans: np.ndarray  # (plans, n)
    problem: np.ndarray
    value: Array
    bound: Array  # (problems,)


def good_plan(one: Nominals, prices: Array, width: int, deadline: Deadline) -> np.ndarray:
    """The best plan, or none, of a beam: a list that drops what it has no room for."""
    floor = np.array([-np.inf])
    plans = plans_above(one, prices, floor, width, 1, deadline, BEAM_PROJECTS, beam=True).plans
    if len(plans):
        return plans
    return plans_above(one, prices, floor, 16, 1, deadline, plans.shape[1], beam=True).plans


def plans_above(
    problems: Nominals,
    prices: Array,
    floor: Array,
    width: int,
    most: int,
    deadline: Deadline,
    open_projects: int = MOST_OPEN_PROJECTS,
    beam: bool = False,
) -> Listed:
    """Every plan worth more than its problem's floor.

    All floors rise by one `lift`, as far as it takes to keep to `width` partial plans and `most`
    whole ones. A beam leaves the floors alone, so its list is not complete.
    """
    count, alternatives, n = problems.value.shape
    every, pay = np.arange(count)[:, None], problems.pay(prices)
    below_all = problems.value.min(axis=1).sum(axis=1) - (np.abs(problems.value).max() or 1)
    base = np.maximum(floor, below_all)
    margin, usual = problems.ceilings(prices) - base, pay.argmax(axis=1)
    loss = pay.max(axis=1, keepdims=True) - pay
    least_loss = np.where(np.arange(alternatives)[:, None] == usual[:, None], np.inf, loss).min(1)
    order, lift = np.argsort(least_loss, axis=1, kind="stable"), 0.0
    if n > open_projects and not beam:
        lift = max((margin - least_loss[every[:, 0], order[:, open_projects]]).max(), 0)
    order = order[:, : min((least_loss < margin[:, None] - lift).sum(axis=1).max(), open_projects)]

    # A partial plan's state is what it leaves of each budget, and then its value above the floor.
    cost = np.broadcast_to(problems.cost, (count, *problems.cost.shape[1:]))
    effect = np.concatenate([-cost, problems.value[:, None]], axis=1).transpose(0, 3, 2, 1)
    usual_effect = effect[every, np.arange(n), usual]
    state = np.c_[problems.limit, -base] + usual_effect.sum(axis=1)
    # Clear and large projects come first, while the tree is thin. Small ones then mend the budgets.
    stake = (np.abs(effect[every, order, :, :-1]) * prices[:, None, None]).max(axis=(2, 3))
    clearness = np.abs(pay[:, 1:].max(axis=1) - pay[:, 0])[every, order]
    order = order[every, np.argsort(-clearness - stake, kind="stable")]
    # From here on the axes are (step, problem, alternative, entry of the state).
    change = (effect[every, order] - usual_effect[every, order, None]).swapaxes(0, 1).copy()
    loss = loss[every, :, order].swapaxes(0, 1).copy()
    change[loss >= margin[:, None] - lift] = 0
    weights, gains, unit = _other_bounds(problems, prices, state, change, width)

    problem, promise, steps = every[:, 0], margin, []
    for step in range(order.shape[1]):
        if not len(problem) or (deadline.passed and not beam):
            lift, problem, state = promise.max(initial=lift), problem[:0], state[:0]
            break
        promise = promise[:, None] - loss[step].take(problem, 0)
        reach = np.minimum(promise, unit[-1] * _least(weights, state, unit, gains[step], problem))
        kept, raised = _best_above(reach.ravel(), lift, 16 if deadline.passed else width, beam)
        parent, taken = np.divmod(kept, alternatives)
        lift, problem, promise = lift if beam else raised, problem[parent], promise.take(kept)
        state = state.take(parent, 0)
        state += (
            change[step].reshape(count * alternatives, -1).take(taken + problem * alternatives, 0)
        )
        steps.append(kept)
    above = np.where((state[:, :-1] >= 0).all(axis=1), state[:, -1], -np.inf)
    kept, lift = _best_above(above, lift, most, beam)
    problem, value = problem[kept], above[kept] + base[problem[kept]]
    plans, listed = usual[problem].astype(np.int16), np.arange(len(kept))
    for step, choices in reversed(list(enumerate(steps))):
        kept, plans[listed, order[problem, step]] = np.divmod(choices[kept], alternatives)
    return Listed(plans, problem, value, base + lift if lift else floor)


def _other_bounds(
    problems: Nominals, prices: Array, state: Array, change: Array, width: int
) -> tuple[Array, Array, Array]:
    """Bounds at other prices: weights for a state, what each step can add, and the state's units.

    A partial plan has used its budgets unevenly, so one of these random prices bounds it far
    better than the LP's. The last ones are so high that they rule out a broken budget.
    """
    usual, rows = prices.mean(axis=0), prices.shape[1]
    size, scale = np.abs(problems.cost).max(axis=(0, 2, 3)) + 1e-100, np.abs(problems.value).max()
    typical = np.maximum(usual, max(usual @ size, 1e-3 * scale) / rows / size / 2)
    tries = min(max(16 * rows, width // 20 // len(prices)), MOST_DRAWN_PRICES, 4 * 6**rows)
    spread = np.random.RandomState(0).randn(tries, rows) * np.geomspace(0.08, 1.5, tries)[:, None]
    tried = np.vstack([0 * usual, (usual + spread * typical).clip(0), np.diag(1e4 * scale / size)])
    unit = np.abs(state).max(axis=0) + np.abs(change).max(axis=(1, 2)).sum(axis=0) + 1e-100
    # Any prices give a true bound, and these must fit single precision where a row costs nothing.
    weights = np.minimum(np.c_[tried, np.ones(len(tried))] * unit / unit[-1], 1e20)
    gains = np.tensordot(weights / unit, change.transpose(3, 0, 2, 1), 1).swapaxes(0, 1)
    best = gains.max(axis=2, keepdims=True)
    gains = gains + np.cumsum(best[::-1], axis=0)[::-1] - best
    # Single precision is twice as quick. This allowance is more than it can lose in rounding.
    gains += 2e-7 * (rows + 4) * weights.sum(axis=1)[:, None, None]
    return weights.astype("float32"), gains.astype("float32", order="C"), unit


def _least(weights: Array, state: Array, unit: Array, gains: Array, problem: np.ndarray) -> Array:
    """Each state's least bound after each alternative. Blocks stay in the processor's cache."""
    least, state = np.empty((gains.shape[1], len(state))), (state / unit).astype("float32")
    if len(state) > 10 * SAMPLE and len(weights) > MOST_USED_PRICES:
        some = slice(None, None, len(state) // SAMPLE)
        bounds = (state[some] @ weights.T)[:, None] + gains.T[problem[some]]
        wins = np.bincount(bounds.argmin(axis=2).ravel(), minlength=len(weights))
        used = np.argsort(-wins, kind="stable")[:MOST_USED_PRICES]
        weights, gains = weights[used], gains[used]
    for start in range(0, len(state), 1024):
        block = slice(start, start + 1024)
        first, last = problem[start], problem[block][-1]
        own = gains[..., first, None] if first == last else gains.take(problem[block], axis=2)
        so_far = weights @ state[block].T
        least[:, block] = (so_far[:, None] + own).min(axis=0)
    return least.T


def _best_above(reach: Array, floor: float, most: int, beam: bool) -> tuple[np.ndarray, float]:
    kept = np.flatnonzero(reach > floor)
    if len(kept) <= most:
        return kept, floor
    floor = float(np.partition(reach[kept], -most - 1)[-most - 1])
    above = reach[kept] > floor
    if beam:
        above[np.flatnonzero(reach[kept] == floor)[: most - above.sum()]] = True
    return kept[above], floor
