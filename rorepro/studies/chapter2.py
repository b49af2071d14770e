"""Chapter 2's synthetic portfolios, and one range against two on those of ten projects."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..models.feasible import every_plan
from ..models.multirange.best_plan import worst_values
from ..solving.status import Array
from .chapter3 import selection
from .simulation import gain, mean_interval, stream

PROJECTS, BUDGET, DEVIATION, LEVEL, TUNING = 10, 500, 0.2, 5, 1000
RATIOS, VARIETIES, CHANCES = (1.5, 3, 6, 12), (0, 0.5, 1), (0.1, 0.3, 0.5)
MODELS = ("One range", "Two ranges")
MEASURES = ("Tuned plan", "Manager's plan", "Promise at an equal rate", "Manager's promise")
FRACTIONAL = "Promise with fractional budgets"


@dataclass(frozen=True)
class Setting:
    """A project's high value is ratio ** (1 + variety * u) times its low one, for u in [-1, 1]."""

    ratio: float
    variety: float
    chance_low: float

    def nominal(self, expected: Array, u: Array) -> Array:
        """The low and high values, (projects, 2), that keep each project's expected value."""
        apart = self.ratio ** (1 + self.variety * u)
        low = expected / (self.chance_low + (1 - self.chance_low) * apart)
        return np.c_[low, apart * low]


def draw_projects(n: int, random: np.random.RandomState) -> tuple[Array, Array, Array]:
    """Costs, expected values, and each project's u for `Setting`."""
    cost = random.uniform(80, 120, n)
    return cost, cost * random.uniform(2, 3, n), random.uniform(-1, 1, n)


class Portfolio:
    """The draws that all settings share: projects, 1,000 futures to tune on, and `count` others."""

    def __init__(self, seed: int, number: int, count: int) -> None:
        random = stream(seed, "sweep", number)
        cost, self.expected, self.u = draw_projects(PROJECTS, random)
        self.plans = full_plans(cost)
        self.fate = random.uniform(size=(PROJECTS, TUNING + count))
        self.within_range = 1 + DEVIATION * random.uniform(-1, 1, self.fate.shape)

    def revenues(self, setting: Setting) -> list[Array]:
        """Each plan's revenues in the futures to tune on, and in the others."""
        low, high = setting.nominal(self.expected, self.u).T[:, :, None]
        flows = np.where(self.fate < setting.chance_low, low, high) * self.within_range
        return np.hsplit(self.plans @ flows, [TUNING])


def full_plans(cost: Array) -> Array:
    """Every plan with no room for one more project. No other can be better in any future."""
    plans = every_plan(len(cost))
    left = BUDGET - plans @ cost
    return plans[(left >= 0) & (left < np.where(plans > 0, np.inf, cost).min(axis=1))]


def worst_cases(nominal: Array, plans: Array) -> dict[str, Array]:
    """Each plan's worst case: (plans, Γ) for one range, and (plans, Γ_l, Γ) for two."""
    size = int(plans.sum(axis=1).max()) + 1
    bottom, middle = selection.spanning_interval(nominal, DEVIATION * nominal)
    falls = -np.sort(-plans * (middle - bottom))[:, : size - 1]
    one = (plans @ middle)[:, None] - np.insert(falls, 0, 0, axis=1).cumsum(axis=1)
    rows, lows, gammas = np.indices((len(plans), size, size)).reshape(3, -1)
    two = worst_values(nominal, DEVIATION * nominal, plans[rows], np.c_[gammas, lows])
    return dict(zip(MODELS, (one, two.reshape(-1, size, size)), strict=True))


def best_kept_promise(table: Array, percentiles: Array) -> float:
    """The highest worst case that its own plan keeps, with any one budget in steps of 0.05."""
    kept = []
    for budget in range(1, table.ndim):
        whole = np.moveaxis(table, budget, -1)
        # Between two whole budgets, no plan is best that starts below where the best one ends.
        rivals = (whole[..., :-1] >= whole.max(axis=0)[..., 1:]).reshape(len(table), -1).any(axis=1)
        start, fall = whole[rivals, ..., :-1, None], np.diff(whole[rivals])[..., None]
        fine = start + fall * np.linspace(0, 1, 21)
        promise = fine.max(axis=0)
        kept.append(promise[promise <= percentiles[rivals][fine.argmax(axis=0)]].max())
    return float(max(kept))


def compare(setting: Setting, portfolio: Portfolio) -> dict[tuple[str, str], float]:
    """One portfolio's measures by model, in percent above the expected-value plan's percentile."""
    plans, chance, (seen, unseen) = portfolio.plans, setting.chance_low, portfolio.revenues(setting)
    rank = unseen.shape[1] * LEVEL // 100
    percentiles = np.partition(unseen, rank)[:, rank]
    plain = (plans @ portfolio.expected).argmax()
    floor = percentiles[plain]
    # The thesis asks for at least the expected number of failures. Half are expected to deviate.
    failures, deviations = np.ceil(plans[plain].sum() * np.array([chance, 0.5]) - 1e-9).astype(int)
    found = {("Best plan", "Ceiling"): gain(percentiles.max(), floor)}
    for model, table in worst_cases(
        setting.nominal(portfolio.expected, portfolio.u), plans
    ).items():
        best, promise = table.argmax(axis=0), table.max(axis=0)
        chosen, tried = (failures, deviations)[: best.ndim], np.unique(best)
        tuned = tried[np.sort(seen[tried])[:, TUNING * LEVEL // 100].argmax()]
        broken = (unseen[best] < promise[..., None]).mean(axis=-1)
        equal = promise[promise <= percentiles[best]].max()
        found[FRACTIONAL, model] = gain(best_kept_promise(table, percentiles), floor)
        values = percentiles[tuned], percentiles[best[chosen]], equal, promise[chosen]
        found |= {(k, model): gain(v, floor) for k, v in zip(MEASURES, values, strict=True)}
        found["Manager's broken promises", model] = 100 * broken[chosen]
    return found


def sweep(seed: int, portfolios: int, count: int) -> pd.DataFrame:
    """Portfolios of ten projects: a row per setting, measure and model, with a 95% interval.

    The model "Difference" is two ranges less one, paired by portfolio.
    """
    settings, found = list(itertools.product(RATIOS, VARIETIES, CHANCES)), []
    for number in range(portfolios):
        portfolio = Portfolio(seed, number, count)
        found.append([compare(Setting(*each), portfolio) for each in settings])
    rows = []
    for values, results in zip(settings, zip(*found, strict=True), strict=True):
        samples = {name: np.array([each[name] for each in results]) for name in results[0]}
        samples |= {
            (k, "Difference"): samples[k, MODELS[1]] - samples[k, MODELS[0]]
            for k in (*MEASURES, FRACTIONAL)
        }
        rows += [
            (*values, *name, each.mean(), *mean_interval(each)) for name, each in samples.items()
        ]
    columns = ["ratio", "variety", "chance_low", "measure", "model", "mean", "low", "high"]
    return pd.DataFrame(rows, columns=columns)
