"""Upper bounds on the value of a priority list.

They count a negative NPV as zero, so that they hold for any input. Each scenario then does best
to fund as much of the list as fits. So if one scenario can afford every set that another can,
it funds everything that the other does, whatever the list: their plans are nested.
"""

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse
from scipy.optimize import linprog

from ..solving import backend
from ..solving.status import Array, Deadline

# Any budget prices give a valid bound. Smaller sets are bounded better by lower ones.
PRICE_SCALES = (0, 0.4, 0.7, 1, 1.5)
# Ceilings are summed in single precision, and raised by more than each term can lose.
SINGLE_PRECISION = 1.2e-7


def nested_bound(gain: Array, shares: Array, solver: str, deadline: Deadline) -> tuple[float, str]:
    """The best that whole, nested plans can earn, and the solver that proved it.

    gain: (scenarios, n), weighted by probability. shares: (scenarios, periods, n), of the budget.
    """
    x, unit = cp.Variable(gain.shape, boolean=True), float(gain.max()) / 100
    constraints = [
        cp.sum(cp.multiply(100 * each, x), axis=1) <= 100 for each in shares.swapaxes(0, 1)
    ]
    harder, easier = direct_pairs(np.array([(each >= shares).all(axis=(1, 2)) for each in shares]))
    constraints += [x[harder] <= x[easier]] if len(harder) else []
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(gain / unit, x))), constraints)
    outcome = backend.solve(problem, solver, deadline)
    return outcome.bound * unit, outcome.solver


class Ceiling:
    """The most that a set of projects can earn in any order, by pricing each scenario's budgets."""

    def __init__(self, gain: Array, shares: Array) -> None:
        self.unit, fits = float(gain.max()), (shares <= 1).all(axis=1)
        gain, budgets = gain * fits / self.unit, sparse.block_diag(shares)
        solved = linprog(-gain.ravel(), budgets, np.ones(budgets.shape[0]), bounds=(0, 1))
        prices = np.maximum(-solved.ineqlin.marginals, 0).reshape(len(gain), -1)
        charge = np.einsum("st,stn->sn", prices, shares)
        surplus = [np.maximum(gain - scale * charge, 0) for scale in PRICE_SCALES]
        self.surplus = np.array(surplus, dtype=np.float32)
        self.allowance = np.outer(PRICE_SCALES, prices.sum(axis=1)).astype(np.float32)[:, None]

    def __call__(self, members: np.ndarray) -> tuple[Array, Array]:
        """Each set's ceiling, and by how much at least it falls without each project."""
        totals = members.astype(np.float32) @ self.surplus.swapaxes(1, 2) + self.allowance
        least = totals.min(axis=0)
        undecided, fall = (
            np.ones(least.shape, dtype=bool),
            np.zeros(members.shape, dtype=np.float32),
        )
        for total, surplus in zip(totals, self.surplus, strict=True):
            chosen = undecided & (total == least)
            undecided ^= chosen
            fall += chosen.astype(np.float32) @ surplus
        margin = SINGLE_PRECISION * (members.shape[1] + least.shape[1] + 4)
        ceiling = least.sum(axis=1, dtype=float) * self.unit * (1 + margin)
        return ceiling, fall.astype(float) * self.unit * (1 - margin)


def direct_pairs(before: np.ndarray) -> tuple[np.ndarray, ...]:
    """The pairs of a transitive order that no third lies between. Equals keep their positions."""
    strict = before & ~(before.T & np.tri(len(before), dtype=bool))
    return np.nonzero(strict & (strict.astype(np.float32) @ strict == 0))
