"""Chance constraints on correlated coefficients, with one term per factor."""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from ..solving.status import Array, Deadline, is_proved, money_unit
from .bernstein import guarantee, log_tolerance
from .distributions import CorrelatedGaussian, CorrelatedMoments
from .feasible import FeasibleSet
from .nominal import solve_over
from .result import solver_names

Solved = tuple[Array | None, float, str]


def solve_gaussian(
    gaussian: CorrelatedGaussian,
    plans: FeasibleSet,
    epsilon: float,
    solver: str,
    deadline: Deadline,
) -> Solved:
    """Maximise the mean less sqrt(-2 ln ε) standard deviations: an integer cone programme."""
    (x, constraints), unit = plans._model(safe=False), money_unit(gaussian.mean)
    objective, loadings = gaussian.mean / unit @ x, gaussian._loadings
    if loadings.size:
        objective -= math.sqrt(-2 * log_tolerance(epsilon)) * cp.norm2(loadings.T / unit @ x)
    plan, outcome = solve_over(plans, x, cp.Maximize(objective), constraints, solver, deadline)
    return plan, outcome.bound * unit, outcome.solver


def solve_moments(
    moments: CorrelatedMoments, plans: FeasibleSet, epsilon: float, solver: str, deadline: Deadline
) -> Solved:
    """Outer approximation. With s = d'x, factor j costs t ψ(|s_j|/t), convex in (s_j, t)."""
    (x, constraints), unit, n = plans._model(safe=False), money_unit(moments.mean), moments.n
    exposure, risk, t = cp.Variable(n), cp.Variable(n, nonneg=True), cp.Variable(nonneg=True)
    constraints += [exposure == moments.root / unit @ x]
    objective = cp.Maximize(moments.mean / unit @ x + log_tolerance(epsilon) * t - cp.sum(risk))

    def tangents(at: Array) -> list[Any]:
        size = np.minimum(np.abs(at), 50)
        slope = moments._worst.slope(size)
        offset = slope * size - moments._worst.log_mgf(size)
        return [risk >= cp.multiply(np.sign(at) * slope, exposure) - offset * t]

    for size in (0.2, 0.6, 1.5, 50):
        constraints += tangents(np.full(n, size)) + tangents(np.full(n, -size))
    best, value, bound, used, seen = None, -math.inf, math.inf, "", set()
    while not is_proved(value, bound, unit):
        plan, outcome = solve_over(plans, x, objective, constraints, solver, deadline)
        bound, used = min(bound, outcome.bound * unit), solver_names(used, outcome.solver)
        if plan is None or plan.tobytes() in seen:
            break
        seen.add(plan.tobytes())
        reached, theta = guarantee(moments, plan, epsilon)
        if reached > value:
            best, value = plan, reached
        # Tangents on either side of this plan's point serve its neighbours too.
        point = moments.root @ plan * min(theta, 1e9 / unit)
        spread = np.abs(point).mean()
        for shift in (0, -0.5, -0.2, 0.2, 0.5) if len(seen) == 1 else (0,):
            constraints += tangents(point + shift * spread)
    return best, bound, used
