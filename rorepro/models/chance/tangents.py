"""A quick plan and bound for correlated coefficients, with no integer solver.

A plan's guarantee is concave in the plan, and doubles with it. So its tangent at any point is a
set of nominal values that overestimates every plan. The best tangent is found on the linear
relaxation, by Frank and Wolfe's method. Swaps improve the plans, and where few plans can beat the
best one under that tangent, listing them all gives a proof.
"""

import math

import numpy as np
from scipy.optimize import linprog, minimize_scalar

from ...solving.incumbent import Incumbent
from ...solving.listing import good_plan, plans_above
from ...solving.nominals import Nominals, Pricer
from ...solving.status import Array, Deadline, money_unit
from ..feasible import FeasibleSet
from ..multirange.searching import linear_limits
from ..result import Result
from .bernstein import guarantee, log_tolerance
from .distributions import CorrelatedGaussian, CorrelatedMoments

# Beyond these steps of Frank and Wolfe's, or as many listed plans, a solver closes the gap sooner.
MOST_STEPS = 60
# The numbers in the list bound its memory. Partial plans are small, so there is room for more.
MOST_LISTED_CELLS, LEAST_WIDTH = 10_000_000, 50_000


class TangentSearch:
    def __init__(
        self,
        distribution: CorrelatedGaussian | CorrelatedMoments,
        plans: FeasibleSet,
        epsilon: float,
        deadline: Deadline,
    ) -> None:
        self.distribution, self.plans, self.epsilon = distribution, plans, epsilon
        self.deadline, (self.A, self.b) = deadline, linear_limits(plans)
        # The guarantee is the mean less this many standard deviations, exactly if Gaussian.
        self.factor = math.sqrt(-2 * log_tolerance(epsilon))
        self.best = Incumbent(plans.n, money_unit(distribution.mean), self._score)

    def run(self) -> Result:
        self.best.offer(np.zeros((1, self.plans.n)))
        nominal, prices = self._best_tangent()
        for rounded in good_plan(nominal, prices, 200, self.deadline):
            self._swap(1.0 * rounded)
        bound = min(float(nominal.ceilings(prices)[0]), self._list(nominal, prices))
        plan = 1.0 * self.best.plans[0] if self.best.values[0] > -math.inf else None
        return Result(plan, self.best.values[0], bound, "feasible", "search")

    def _score(self, x: np.ndarray) -> float:
        fits = self.plans.admits(1.0 * x)
        return guarantee(self.distribution, 1.0 * x, self.epsilon)[0] if fits else -math.inf

    def _tangent(self, x: Array) -> Array:
        """The mean of a distribution that the bound allows, and that is worst for x."""
        model, (_, theta) = self.distribution, guarantee(self.distribution, x, self.epsilon)
        exposure = model.root @ x
        if not exposure.any():
            return model.mean
        if isinstance(model, CorrelatedGaussian):
            return model.mean - model.root @ (theta * exposure)
        # A slightly smaller θ keeps the tangent valid, whatever the rounding in the best one.
        size = np.minimum(theta * (1 - 1e-5) * np.maximum(np.abs(exposure), 1e-200), 50)
        return model.mean - model.root @ (np.sign(exposure) * model.worst.slope(size))

    def _best_tangent(self) -> tuple[Nominals, Array]:
        x, values, found = None, self.distribution.mean, []
        for _ in range(MOST_STEPS):
            cost = np.stack([0 * self.A, self.A], axis=1)[None]
            nominal = Nominals(np.outer([0, 1], values)[None], cost, self.b[None])
            prices = Pricer().prices(nominal, 0 * nominal.limit)
            found.append((nominal.ceilings(prices)[0], nominal, prices))
            vertex = linprog(-values / self.best.unit, self.A, self.b, bounds=(0, 1)).x
            if vertex is None or (x is not None and self.deadline.passed):
                break
            x = vertex if x is None else self._best_between(x, vertex)
            values = self._tangent(x)
            if found[-1][0] - values @ x <= 1e-5 * abs(found[-1][0]):
                break
        return min(found, key=lambda each: each[0])[1:]

    def _best_between(self, x: Array, vertex: Array) -> Array:
        """The Gaussian formula stands in for the guarantee, with the factor that fits at x."""
        model = self.distribution
        step, (here, towards) = vertex - x, (model.root @ each for each in (x, vertex - x))
        if size := np.linalg.norm(here):
            self.factor = float(model.mean @ x - guarantee(model, x, self.epsilon)[0]) / float(size)

        def loss(share: float) -> float:
            return self.factor * np.linalg.norm(here + share * towards) - share * model.mean @ step

        return x + minimize_scalar(loss, bounds=(0, 1)).x * step

    def _proxy(self, mean: Array, variance: Array) -> Array:
        return mean - self.factor * np.sqrt(np.maximum(variance, 0))

    def _swap(self, x: Array) -> None:
        """Make the best drop, addition or swap, for as long as one gains."""
        mean, covariance = (
            np.pad(each, (0, 1)) for each in (self.distribution.mean, self.distribution.covariance)
        )
        A, x, own = np.pad(self.A, ((0, 0), (0, 1))), np.r_[x, 0], np.diag(covariance)
        self.best.offer(x[None, :-1])
        while not self.deadline.passed:
            # The last, worthless project stands for dropping nothing or adding nothing.
            drop, add = np.r_[np.flatnonzero(x), -1][:, None], np.flatnonzero(x == 0)
            shared = covariance @ x
            variance = x @ shared + (own - 2 * shared)[drop] + (own + 2 * shared)[add]
            value = self._proxy(mean[add] - mean[drop], variance - 2 * covariance[drop, add])
            stay = value[-1, -1]
            for row, left in zip(A, self.b - A @ x, strict=True):
                value[row[add] - row[drop] > left] = -np.inf
            out, into = np.unravel_index(value.argmax(), value.shape)
            if value[out, into] <= stay + 1e-9 * abs(stay):
                break
            x[drop[out]], x[add[into]], x[-1] = 0, 1, 0
        self.best.offer(x[None, :-1])

    def _list(self, nominal: Nominals, prices: Array) -> float:
        """A bound from the plans that the tangent puts above the best one."""
        model, target = self.distribution, self.best.targets
        most = MOST_LISTED_CELLS // (self.plans.n + len(self.b))
        plans, _, ceilings, (floor,) = plans_above(
            nominal, prices, target, max(most, LEAST_WIDTH), most, self.deadline
        )
        if isinstance(model, CorrelatedGaussian):
            ceilings = self._proxy(plans @ model.mean, ((plans @ model.loadings) ** 2).sum(axis=1))
        for _ in range(MOST_STEPS):
            if not len(plans) or ceilings.max() <= self.best.targets[0] or self.deadline.passed:
                break
            self.best.offer(plans[[first := ceilings.argmax()]])
            ceilings = np.minimum(ceilings, plans @ self._tangent(1.0 * plans[first]))
            ceilings[first] = -np.inf
        return max(ceilings.max(initial=floor), self.best.proved[0])
