"""Section 5.2.3: the least budget for a target, and the tolerance that it really has."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...models.chance.as_printed import MomentsAsPrinted, tolerance_as_printed
from ...models.chance.bernstein import violation_bound
from ...models.chance.best_plan import minimize_budget
from ...models.chance.thesis_routes import LINE_SEARCH
from ...models.feasible import every_plan
from ...models.result import plan_of
from ...solving.status import Array
from .guarantees import Instance, gaussian_violation, violation

GAUSSIAN_TOLERANCES = (0.0004, 0.006, 0.05, 0.08, 0.1, 0.3, 0.4)
MOMENT_TOLERANCES = (0.05, 0.1, 0.15, 0.175, 0.2)


def target_for(instance: Instance, share: float) -> float:
    """A share of the total that all the projects together are expected to earn."""
    return share * float(instance["mean"].sum())


def _names(x: Array) -> str:
    return ", ".join(str(project + 1) for project in np.flatnonzero(x))


def gaussian_budgets(
    instance: Instance, target: float, tolerances: Iterable[float]
) -> pd.DataFrame:
    """(5.17) at each model tolerance."""
    gaussian, rows = instance.gaussian(), []
    for tolerance in tolerances:
        result = minimize_budget(gaussian, instance["cost"], target, tolerance)
        x = plan_of(result)
        rows.append(
            (tolerance, gaussian_violation(gaussian, x, target), result.value, _names(x), x)
        )
    return pd.DataFrame(rows, columns=["ε_M", "ε_R", "Budget", "Projects", "plan"])


def calibrate(instance: Instance, target: float, epsilon: float, steps: int = 10) -> pd.DataFrame:
    """The thesis's loop, as a bisection: raise ε_M while the realised tolerance stays within ε."""
    low, high, trial, rows = epsilon, 1.0, epsilon, []
    for _ in range(steps):
        rows.append(gaussian_budgets(instance, target, [trial]))
        low, high = (trial, high) if rows[-1]["ε_R"].item() <= epsilon else (low, trial)
        trial = (low + high) / 2
    return pd.concat(rows).set_axis(pd.RangeIndex(1, steps + 1, name="Step"))


def printed_budget(
    instance: Instance, target: float, tolerance: float
) -> tuple[Array, dict[str, float]]:
    """The cheapest plan of the printed (5.18), by enumeration, and its ε_U at two values of θ.

    The thesis does not say which θ it puts in ε_U. Its Table 5.4 points to the least that reaches
    the target, where the constraint is tight.
    """
    moments, plans = instance.moments(), every_plan(len(instance.table))
    logs = np.array([MomentsAsPrinted(moments).log_mgf(theta) for theta in LINE_SEARCH])
    promises = (math.log(tolerance) - plans @ logs.T) / LINE_SEARCH
    if not (reaching := promises.max(axis=1) >= target).any():
        raise ValueError(f"the target {target:g} is unreachable")
    best = np.where(reaching, plans @ instance["cost"], np.inf).argmin()
    x, first = plans[best], int((promises[best] >= target).argmax())

    def short_of_target(theta: float) -> float:
        return math.log(tolerance) - MomentsAsPrinted(moments).log_mgf(theta) @ x - theta * target

    thetas = {
        "tight": brentq(short_of_target, 1e-9, LINE_SEARCH[first]),
        "best": LINE_SEARCH[promises[best].argmax()],
    }
    return x, {k: tolerance_as_printed(moments, x, target, theta) for k, theta in thetas.items()}


def moment_budgets(instance: Instance, target: float, count: int, seed: int) -> pd.DataFrame:
    """(5.18) as printed and corrected, with each one's own bound and its simulated violation."""
    moments, cost, rows = instance.moments(), instance["cost"], []
    for tolerance in MOMENT_TOLERANCES:
        printed, bounds = printed_budget(instance, target, tolerance)
        corrected = plan_of(minimize_budget(moments, cost, target, tolerance))
        row: dict[str, float | str] = {"ε_M": tolerance}
        for name, x, claimed in (
            ("printed", printed, bounds["tight"]),
            ("corrected", corrected, violation_bound(moments, corrected, target)),
        ):
            row |= {
                f"Budget, {name}": float(cost @ x),
                f"ε_U, {name}": claimed,
                f"Violation, {name}": violation(moments, x, target, count, seed),
                f"Projects, {name}": _names(x),
            }
        rows.append(row)
    return pd.DataFrame(rows)
