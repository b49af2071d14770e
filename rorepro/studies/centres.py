"""Chapter 2's experiment on large portfolios: two ranges against one about each of its centres."""

import functools

import numpy as np
import pandas as pd

from ..interface import Knapsack, Mixture, Uniform, maximize_worst_case_grid
from ..solving.status import Array
from .chapter2 import CHANCES, DEVIATION, LEVEL, TUNING, Setting, draw_projects
from .chapter3 import selection
from .simulation import gain, mean_interval, stream

CENTRES = (
    "One range about its midpoint",
    "One range about the high end",
    "One range about the mean",
)
RAISED = "One range about the mean, with a raised bottom"


def tuned_percentiles(
    seed: int, number: int, n: int, setting: Setting, uneven: bool = False, correlation: float = 0.0
) -> dict[str, float]:
    """The exact 5th percentile of each model's tuned plan, on one portfolio of n projects.

    With `uneven`, a project's ranges reach up to 80% each way, and not all of them 20%. One range
    is then also tried with its bottom raised to the low nominal value.
    """
    random = stream(seed, "centres", number)
    cost, mean, u = draw_projects(n, random)
    nominal, plans = setting.nominal(mean, u), Knapsack(cost, 50 * n)
    deviation = nominal * (random.uniform(0, 0.8, (n, 1)) if uneven else DEVIATION)
    ranges = [Uniform(*each) for each in zip(nominal.T, deviation.T, strict=True)]
    chance = setting.chance_low
    cash = Mixture([chance, 1 - chance], ranges, correlation)
    table = pd.DataFrame(np.c_[nominal, deviation], columns=selection.NOMINAL + selection.DEVIATION)
    futures = selection.Futures(10 * TUNING, chance, random.randint(2**31), correlation=correlation)
    flows = futures.revenues(table, np.eye(n))
    percentile = functools.cache(lambda plan: cash.quantile(np.array(plan), LEVEL / 100))
    # Small budgets need fine steps.
    # The last level is above any plan's size, so as a Γ for two ranges it gives Case 1.
    levels = sorted({round(0.65 * n * share**2) for share in np.linspace(0, 1, 19)})

    def tuned(nominal: Array, deviation: Array, gammas: list[int], lows: list[int]) -> float:
        results = maximize_worst_case_grid(nominal, deviation, plans, gammas, lows)
        tried = np.unique([each.x for each in results.values()], axis=0)
        return percentile(tuple(tried[np.percentile(tried @ flows, LEVEL, axis=1).argmax()]))

    def one_range(centre: Array, bottom: Array, gammas: list[int]) -> float:
        fall = np.maximum(centre - bottom, 0)
        return tuned(np.c_[centre, centre], np.c_[fall, fall], gammas, [0])

    bottom, middle = selection.spanning_interval(nominal, deviation)
    centres = zip(CENTRES, (middle, (nominal - deviation)[:, 1], mean), strict=True)
    found = {name: one_range(centre, bottom, levels) for name, centre in centres}
    found |= {RAISED: one_range(mean, nominal[:, 0], levels)} if uneven else {}
    two = tuned(nominal, deviation, [*levels[:-1:6], levels[-1]], levels)
    return found | {"Two ranges": two, "Plain": one_range(mean, bottom, [0])}


def centred_ranges(seed: int, portfolios: int, n: int) -> pd.DataFrame:
    """Two ranges against one about each of three centres, every model tuned, on n projects.

    A row per setting and model has the plan's 5th percentile above the expected-value plan's
    (`gain`) and the lead of two ranges on it (`lead`), in percent, with their 95% intervals.
    `ties` counts the portfolios in which that lead is exactly 0.
    """
    rows = []
    even = [(False, 0.0, chance) for chance in (0.01, *CHANCES)]
    for uneven, correlation, chance in even + [(True, link, 0.3) for link in (0.0, 0.3, 0.7)]:
        setting = Setting(6, 1, chance)
        found = pd.DataFrame(
            tuned_percentiles(seed, number, n, setting, uneven, correlation)
            for number in range(portfolios)
        )
        for model in ("Two ranges", *CENTRES, *[RAISED] * uneven):
            pairs = (found[model], found["Plain"]), (found["Two ranges"], found[model])
            gains = [gain(*pair) for pair in pairs]
            numbers = [value for each in gains for value in (each.mean(), *mean_interval(each))]
            rows.append((uneven, correlation, chance, model, *numbers, (gains[1] == 0).sum()))
    measures = [f"{name}{end}" for name in ("gain", "lead") for end in ("", " from", " to")]
    columns = ["uneven", "correlation", "chance_low", "model", *measures, "ties"]
    return pd.DataFrame(rows, columns=columns)
