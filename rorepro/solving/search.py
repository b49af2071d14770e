"""The parameter search: branch and bound over boxes of an adversary's multipliers.

A box's upper problem bounds the plans that the box answers for, and its lower problem suggests
good plans. A box that cannot beat the best plan is dropped. One whose size keeps its bound high is
halved. In the others, the few plans that could still win are listed and scored exactly.
"""

from collections.abc import Callable

import numpy as np

from .boxes import RobustProblem
from .incumbent import Incumbent
from .knapsack import Packing, pack
from .listing import good_plan, plans_above
from .nominals import Nominals, Pricer
from .status import Array, Deadline

# Boxes are visited together, in arrays of about this size, on which NumPy is quickest.
BATCH_CELLS = 100_000
# A box is halved while its size explains more than this share of the gap. With a smaller share,
# neighbouring boxes list the same plans; with a larger one, the lists grow long.
SPLIT_SHARE = 0.5
# A list of this many partial plans takes no longer than stating it. Twenty new boxes share one.
LEAST_WIDTH, FIRST_WIDTH = 4_000, 200
# A list that overflows grows by this factor, so that all earlier tries cost little beside the last.
WIDENING = 8
# With more projects than this, widening a list lowers a bound more slowly than halving its box.
FEW_PROJECTS = 40
# One visit's lists take this share of the batch and of the memory, which keeps the visit short.
LIST_SHARE = 0.25
# Beams only suggest plans: a routine one must cost next to nothing, and none as much as a proof.
NARROW_BEAM, WIDEST_BEAM = 100, 32_000
# Scoring can be slow, so a list leaves most plans to smaller boxes.
SCORED_CELLS = 10_000
# These keep the memory under 500 MB: the numbers in partial and in whole plans, and the open boxes.
MOST_LIST_CELLS, MOST_PLAN_CELLS, MOST_BOXES = 10_000_000, 1_000_000, 300_000
# Beyond this many plans that the bound cannot tell from the best, a MILP is the better tool.
MOST_FRUITLESS_SCORES = 1_500

Mask = np.ndarray  # (boxes,), of booleans
# Solves nominal problems exactly: (problems, floors, slack, deadline).
Solver = Callable[[Nominals, Array, float, Deadline], Packing]


class Search:
    """Improves `best`, highest bound first. With `milp`, that solves every nominal problem.

    A box has a `bound` on its upper problem, a `floor` that this must beat to matter, and the
    `width` of its next list.
    """

    def __init__(
        self,
        problem: RobustProblem,
        best: Incumbent,
        deadline: Deadline,
        milp: Solver | None = None,
    ) -> None:
        self.problem, self.best, self.deadline, self.pricer = problem, best, deadline, Pricer()
        self.budgets, top = problem.values.budgets, problem.top
        point, first, _, _ = problem.nominals(0 * top[None], top[None])
        rows, alternatives, self.n = first.cost.shape[1:]
        self.batch = max(1, BATCH_CELLS // max(self.n * (alternatives - 1), len(self.budgets)))
        self.widest = MOST_LIST_CELLS // (rows + 6) // min(alternatives, 3)
        self.solver = milp or (_pack if first.is_one_knapsack else None)
        # No lower problem overstates a plan, unless an adversary is weaker than the true one.
        self.trusted = all(each.harm != "less" for each in problem.adversaries)
        # On a line or in a plane, halving alone soon makes a box's two problems the same.
        self.lists = not (self.solver and self.trusted and len(top) <= 2)
        # From here on, a box's bound at its neighbours' prices says little about its size.
        self.large = not self.solver and self.n >= 100
        self.visits, self.beam, self.rough, self.stopped = 0, 0, False, False
        shapes = {"low": top.shape, "high": top.shape, "point": point.shape[1:], "prices": (rows,)}
        names = (*shapes, "bound", "floor", "width")
        self.boxes = np.zeros(1, [(name, float, shapes.get(name, ())) for name in names])
        self.boxes["high"], self.boxes["bound"] = top, np.inf

    def run(self, rough: bool = False) -> Array:
        """A bound for each goal. A `rough` search stops where the lists would begin."""
        self.rough = rough
        while len(self.boxes):
            order = np.argsort(self.boxes["floor"] - self.boxes["bound"], kind="stable")
            taken, waiting = self.boxes[order[: self.batch]], self.boxes[order[self.batch :]]
            self.boxes = np.concatenate([waiting, self._visit(taken)])
            swamped = len(self.boxes) > MOST_BOXES or self.best.fruitless > MOST_FRUITLESS_SCORES
            if self.deadline.passed or swamped or self.stopped:
                break
        bound, point = self.boxes["bound"], self.boxes["point"]
        highest = np.array([(bound - point @ each).max(initial=-np.inf) for each in self.budgets])
        return np.where(highest > self.best.targets, highest, self.best.proved)

    def _floors(self, charge: Array) -> Array:
        return (self.best.targets + charge).min(axis=1)

    def _visit(self, boxes: np.ndarray) -> np.ndarray:
        """Bound the boxes, and give those that are still open, or their halves."""
        inherited = boxes["point"] @ self.budgets.T
        alive = boxes["bound"] > self._floors(inherited)
        if not len(boxes := boxes[alive]):
            return boxes
        self.visits += 1
        boxes["point"], upper, lower, blame = self.problem.nominals(boxes["low"], boxes["high"])
        charge = boxes["point"] @ self.budgets.T  # (boxes, goals)
        boxes["bound"] += (charge - inherited[alive]).max(axis=1)
        if self.solver:
            if self.problem.costs:
                self._solve(self.solver, lower, lower, charge)  # the upper plans may not fit
            boxes["bound"] = np.minimum(
                boxes["bound"], self._solve(self.solver, upper, lower, charge)
            )
        # On a side this short, rounding hides what halving would gain.
        blame *= boxes["high"] - boxes["low"] > 1e-12 * self.problem.top
        halve = blame.sum(axis=1) > 0
        if self.lists:
            halve = self._halve_or_list(boxes, upper, lower, charge[:, 0], halve)
        else:
            # A box that cannot be halved is solved again with a higher floor, but not for ever.
            boxes["width"][~halve] += self.widest / 8
        boxes["floor"] = self._floors(charge)
        alive = boxes["bound"] > boxes["floor"]
        whole, halve = boxes[alive & ~halve], alive & halve
        self.stopped |= bool((whole["width"] > self.widest).any())
        if not halve.any():
            return whole
        return np.concatenate([whole, self._halved(boxes[halve], blame[halve])])

    def _solve(self, solver: Solver, problems: Nominals, lower: Nominals, charge: Array) -> Array:
        """Bound the problems by solving them, and value their plans by the lower problems."""
        best, floor = self.best, self._floors(charge)
        # A box that overstates a known plan will be halved whatever its best plan is.
        over, under = ((each.value[:, 1] @ best.plans.T).max(axis=1) for each in (problems, lower))
        floor[(under <= floor) & (floor < over)] = np.inf
        found = solver(problems, floor, best.margins.min() / 2, self.deadline)
        plans = found.x & (lower.value[:, 1] > 0) if solver is _pack else found.x
        reached = np.where(found.value > -np.inf, lower.worth(plans), -np.inf)[:, None] - charge
        if self.trusted:
            best.accept(plans, reached)
        elif reached.max() > best.targets[0]:
            best.offer(plans[[reached.argmax()]])
        return found.bound

    def _halve_or_list(
        self, boxes: np.ndarray, upper: Nominals, lower: Nominals, charge: Array, can_halve: Mask
    ) -> Mask:
        """Bound the boxes by prices and lists, for a single goal, and say which to halve."""
        boxes["prices"] = prices = self.pricer.prices(lower, boxes["prices"])
        ceiling, centre = upper.ceilings(prices), lower.ceilings(prices)
        own = self.pricer.solved if self.large else np.ones(len(boxes), dtype=bool)
        boxes["bound"] = np.minimum(boxes["bound"], ceiling)
        summit = [np.where(own, centre - charge, -np.inf).argmax()]
        likeliest = lower[summit], prices[summit]
        if self.visits.bit_count() == 1:  # ever more rarely
            self._look_for_plan(*likeliest, NARROW_BEAM)
        boxes["floor"] = floor = self.best.targets + charge
        with np.errstate(invalid="ignore"):
            # The largest gap for which a box's size is to blame.
            blamed = np.where(can_halve, (ceiling - centre) / SPLIT_SHARE, -np.inf)
            halve = blamed > np.fmax(ceiling - floor, (centre - floor)[summit])
        if self.rough:
            if (own & ~halve & (boxes["bound"] > floor)).any():
                self._look_for_plan(*likeliest, LEAST_WIDTH)
                self.stopped = True
            return can_halve & (own | halve)
        chosen, width = self._next_lists(boxes, own, halve)
        if not len(chosen):
            return halve
        bound, overflow, crowded = self._list(upper[chosen], prices[chosen], floor[chosen], width)
        boxes["bound"][chosen] = bound = np.minimum(boxes["bound"][chosen], bound)
        if crowded or (overflow and (self.solver or self.n > FEW_PROJECTS or width >= self.widest)):
            halve[chosen] = blamed[chosen] > bound - floor[chosen]
        if overflow:
            wider = min(WIDENING * width / len(chosen), self.widest + (width >= self.widest))
            boxes["width"][chosen[~halve[chosen]]] = wider
            # A beam that is hardly wider than an earlier one would find the same plan.
            if (beam := min(width // 2, WIDEST_BEAM)) > 2 * self.beam:
                self.beam = beam
                self._look_for_plan(*likeliest, beam)
        return halve

    def _look_for_plan(self, one: Nominals, prices: Array, width: int) -> None:
        if not self.solver:
            self.best.offer(good_plan(one, prices, width, self.deadline))

    def _next_lists(self, boxes: np.ndarray, priced: Mask, halve: Mask) -> tuple[np.ndarray, int]:
        """The boxes to list now, highest first, and the width that they share."""
        with np.errstate(invalid="ignore"):  # both are -inf where nothing is feasible
            lead = boxes["bound"] - boxes["floor"]
        # A second list waits for the higher boxes, which may find a better plan.
        in_turn = (boxes["width"] == 0) | (lead >= lead[halve].max(initial=0))
        due = np.flatnonzero(priced & ~halve & (lead > 0) & in_turn)
        due = due[np.argsort(-lead[due], kind="stable")][: 1 + int(LIST_SHARE * self.batch)]
        widths = boxes["width"][due].clip(FIRST_WIDTH).cumsum()
        count = max(1, (widths <= LIST_SHARE * self.widest).sum())
        return due[:count], int(widths[:count].max(initial=LEAST_WIDTH))

    def _list(
        self, upper: Nominals, prices: Array, floor: Array, width: int
    ) -> tuple[Array, bool, bool]:
        """Bounds on the plans not scored; whether the list overflowed; whether it held too many."""
        most = 1 + min(width, MOST_PLAN_CELLS // self.n)
        plans, problem, value, bound = plans_above(upper, prices, floor, width, most, self.deadline)
        overflow, new = bool((bound > floor).any()), np.flatnonzero(self.best.are_new(plans))
        new = new[np.argsort((floor[problem] - value)[new], kind="stable")]
        for k in new[: 1 + SCORED_CELLS // self.n]:
            if not self.deadline.passed:
                self.best.offer(plans[[k]])
        new, bound = new[self.best.are_new(plans[new])], bound.copy()
        np.maximum.at(bound, problem[new], value[new])
        return bound, overflow, len(new) > 0

    def _halved(self, boxes: np.ndarray, blame: Array) -> np.ndarray:
        """Cut each box across the side that is most to blame.

        A few dozen small knapsacks take no longer than one, and large problems share their LPs,
        so then a few boxes are cut up to three times.
        """
        few = min(32, self.batch / 16) if self.solver is _pack else 16 * self.large
        for _ in range(3):
            side, above = (np.arange(len(boxes)), blame.argmax(axis=1)), boxes.copy()
            above["low"][side] = boxes["high"][side] = (boxes["low"] + boxes["high"])[side] / 2
            blame[side] /= 4
            boxes, blame = np.concatenate([boxes, above]), np.vstack([blame, blame])
            if len(boxes) >= few:
                break
        return boxes


def _pack(problems: Nominals, floor: Array, slack: float, deadline: Deadline) -> Packing:
    return pack(*problems.knapsacks, floor, slack, deadline)
