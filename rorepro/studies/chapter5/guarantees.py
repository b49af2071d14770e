"""Chapter 5's instances, and how often each method's promise is broken."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from ...files.sources import stored_instance
from ...models.chance import as_printed
from ...models.chance.bernstein import Distribution
from ...models.chance.best_plan import Guarantee, maximize_guarantee
from ...models.chance.distributions import (
    Correlated,
    CorrelatedGaussian,
    CorrelatedMoments,
    Gaussian,
    Independent,
    Mixture,
    Moments,
    TwoPoint,
)
from ...models.chance.quantile import maximize_quantile
from ...models.chance.thesis_routes import LINE_SEARCH, at_thetas, line_search, neighbour_search
from ...models.feasible import Knapsack
from ...models.multirange.best_plan import maximize_worst_case
from ...models.multirange.uncertainty import MultiRange
from ...models.nominal import maximize_nominal
from ...models.result import plan_of
from ...solving.status import Array
from ..simulation import gain, share_interval, stream


@dataclass(frozen=True)
class Recipe:
    """Section 3.4.2's costs and ranges, with standard deviations from 5% of the mean upwards."""

    seed: int
    largest_spread: float = 0.25
    range_in_deviations: float = 2.0

    def instance(self, n: int, number: int = 0) -> "Instance":
        """A data set of n projects."""

        def make() -> pd.DataFrame:
            random = stream(self.seed, f"guarantees {n}", number)
            cost = random.uniform(80, 120, n)
            columns = {
                "cost": cost,
                "mean": cost * random.uniform(2, 3.5, n),
                "low_mean": cost * random.uniform(0.5, 2.5, n),
                "spread": random.uniform(0.05, self.largest_spread, n),
                "chance_low": random.uniform(0.1, 0.5, n),
                "loading": random.uniform(0.3, 0.9, n),
            }
            return pd.DataFrame(columns, pd.RangeIndex(1, n + 1, name="project")).round(4)

        name = f"guarantees-{number}-n{n}-{self.largest_spread}-seed{self.seed}"
        return Instance(
            stored_instance(name, make).reset_index(drop=True), self.range_in_deviations
        )


@dataclass(frozen=True, eq=False)
class Instance:
    """One table of projects, seen through each of the chapter's models."""

    table: pd.DataFrame
    m: float

    def __getitem__(self, column: str) -> Array:
        return self.table[column].to_numpy(float)

    @cached_property
    def plans(self) -> Knapsack:
        return Knapsack(self["cost"], 50 * len(self.table))

    def gaussian(self, mean: str = "mean") -> Gaussian:
        return Gaussian(self[mean], self[mean] * self["spread"])

    def moments(self, mean: str = "mean") -> Moments:
        std = self[mean] * self["spread"]
        return Moments(self[mean], std, self.m * std)

    def mixture(self, gaussian: bool) -> Mixture:
        one_range = self.gaussian if gaussian else self.moments
        chances = np.c_[self["chance_low"], 1 - self["chance_low"]]
        return Mixture(chances, [one_range("low_mean"), one_range("mean")])

    def one_range(self) -> Gaussian:
        """A single Gaussian with the mixture's mean and variance."""
        chances = np.c_[self["chance_low"], 1 - self["chance_low"]]
        means = np.c_[self["low_mean"], self["mean"]]
        mean = (chances * means).sum(axis=1)
        second = (chances * means**2).sum(axis=1) * (1 + self["spread"] ** 2)
        return Gaussian(mean, np.sqrt(second - mean**2))

    def spanning(self) -> Moments:
        """One interval over both ranges, centred on its middle: the thesis's single range."""
        parts = [self.moments(each) for each in ("low_mean", "mean")]
        bottom = np.min([each.mean - each.half_width for each in parts], axis=0)
        top = np.max([each.mean + each.half_width for each in parts], axis=0)
        return Moments((top + bottom) / 2, (top - bottom) / 2 / self.m, (top - bottom) / 2)

    def correlated(self, gaussian: bool) -> Correlated:
        """Every project loads on one common factor."""
        correlation, std = np.outer(self["loading"], self["loading"]), self.gaussian().std
        np.fill_diagonal(correlation, 1)
        given = self["mean"], correlation * np.outer(std, std)
        return CorrelatedGaussian(*given) if gaussian else CorrelatedMoments(*given, self.m)

    def bertsimas_sim(self, gamma: float) -> MultiRange:
        return MultiRange(
            self["mean"][:, None], self.moments().half_width[:, None], [np.inf], gamma
        )


def draw(distribution: Independent, count: int, random: np.random.RandomState) -> Array:
    """Futures, one a row. Where only moments are known, from the worst two-point distribution."""
    size = count, distribution.n
    if isinstance(distribution, Gaussian):
        return distribution.mean + distribution.std * random.standard_normal(size)
    if isinstance(distribution, Moments):
        return distribution.mean + _two_points(distribution.worst, size, random)
    assert isinstance(distribution, Mixture)
    passed = random.uniform(size=size)[:, :, None] > distribution.probability.cumsum(axis=1)[:, :-1]
    return np.choose(
        passed.sum(axis=2), [draw(each, count, random) for each in distribution.ranges]
    )


def _two_points(worst: TwoPoint, size: tuple[int, int], random: np.random.RandomState) -> Array:
    return np.where(random.uniform(size=size) < worst.chance, -worst.fall, worst.rise)


def totals(distribution: Distribution, x: Array, count: int, seed: int) -> Array:
    """A plan's simulated totals. Plans simulated with one seed meet the same futures."""
    random, parts, block = stream(seed, "totals"), [], max(1, 1_000_000 // distribution.n)
    for start in range(0, count, block):
        size = min(block, count - start), distribution.n
        if isinstance(distribution, Independent):
            parts.append(draw(distribution, size[0], random) @ x)
            continue
        if isinstance(distribution, CorrelatedMoments):
            factors = _two_points(distribution.worst, size, random)
        else:
            factors = random.standard_normal(size)
        # Each factor's long tail points in the direction that hurts this plan.
        parts.append(distribution.mean @ x + factors @ np.abs(distribution.root @ x))
    return np.concatenate(parts)


def violation(distribution: Distribution, x: Array, promise: float, count: int, seed: int) -> float:
    """The share of futures in which the total falls short of the promise."""
    return float((totals(distribution, x, count, seed) < promise - 1e-9 * abs(promise)).mean())


def gaussian_violation(gaussian: Gaussian, x: Array, promise: float) -> float:
    """ε_R of Section 5.2.3, exactly."""
    mean, std = gaussian.mean @ x, math.sqrt(gaussian.std**2 @ x)
    return float(norm.cdf(promise, mean, std) if std else mean < promise)


def printed_model(distribution: Distribution, repaired: bool = False) -> Independent:
    """The thesis's formula for this kind of distribution, where it is not the correct one.

    With `repaired`, what looks like a slip in it is mended: (5.32) gets the factor of (5.10) that
    it lacks, and (5.28) has m = b.
    """
    if isinstance(distribution, Mixture):
        one: Any = as_printed.MomentsAsPrinted if repaired else as_printed.RangeAsPrinted
        return Mixture(distribution.probability, list(map(one, distribution.ranges)))
    if isinstance(distribution, Moments):
        return as_printed.MomentsAsPrinted(distribution)
    if isinstance(distribution, CorrelatedMoments):
        return as_printed.CorrelatedMomentsAsPrinted(distribution, repaired)
    assert isinstance(distribution, CorrelatedGaussian)
    return as_printed.gaussian_as_printed(distribution)


def solve_as_printed(
    distribution: Distribution, plans: Knapsack, epsilon: float, repaired: bool = False
) -> Guarantee:
    """The printed moment formulas have no best θ, so they get the thesis's line search."""
    printed = printed_model(distribution, repaired)
    return (maximize_guarantee if isinstance(printed, Gaussian) else line_search)(
        printed, plans, epsilon
    )


def promises(
    instance: Instance, epsilon: float, solver: str, kinds: tuple[str, ...]
) -> list[tuple[str, str, Distribution, Guarantee]]:
    """The model's name, the formula used, the true distribution and the result, for each kind."""
    models: dict[str, Distribution] = {
        "Gaussian": instance.gaussian(),
        "Moments": instance.moments(),
        "Gaussian mixture": instance.mixture(True),
        "Moment mixture": instance.mixture(False),
    }
    found, plans = [], instance.plans
    for kind in kinds:
        model = models.get(kind) or instance.correlated(kind == "Correlated Gaussian")
        found.append(
            (kind, "Valid bound", model, maximize_guarantee(model, plans, epsilon, solver))
        )
        if isinstance(model, Gaussian | CorrelatedGaussian) and epsilon < 0.5:
            found.append((kind, "Exact", model, maximize_quantile(model, plans, epsilon, solver)))
        if kind not in ("Gaussian", "Gaussian mixture"):
            found.append((kind, "As printed", model, solve_as_printed(model, plans, epsilon)))
        if kind == "Moment mixture":
            found.append(
                (kind, "Slip repaired", model, solve_as_printed(model, plans, epsilon, True))
            )
    return found


def promise_table(
    instance: Instance, epsilon: float, solver: str, kinds: tuple[str, ...], count: int, seed: int
) -> pd.DataFrame:
    """A row for each kind of model and formula: its promise, and how often that is missed."""
    rows = []
    for kind, formula, model, result in promises(instance, epsilon, solver, kinds):
        rate = violation(model, plan_of(result), result.value, count, seed)
        low, high = share_interval(round(rate * count), count)
        rows.append((kind, formula, epsilon, result.value, rate, low, high, result.solver))
    return pd.DataFrame(
        rows, columns=["Model", "Formula", "ε", "Promise", "Violation", "From", "To", "solver"]
    )


def thesis_theta_search(instance: Instance, model: Independent, epsilon: float) -> Guarantee:
    """Section 5.5.1, started from the θ at which each project's ln E exp(-θc) is least."""
    grid, gaussian = np.geomspace(1e-3, 1e2, 2000), instance.mixture(True)
    starts = grid[np.argmin([gaussian.log_mgf(theta) for theta in grid], axis=0)]
    return neighbour_search(model, instance.plans, epsilon, starts)


def dropping_futures(moments: Moments, count: int, random: np.random.RandomState) -> Array:
    """Section 5.3.2: each project drops to the bottom of its range with probability 0.4."""
    return moments.mean - (random.uniform(size=(count, moments.n)) < 0.4) * moments.half_width


def line_search_plans(
    instance: Instance, epsilon: float, unit: float = 1
) -> tuple[np.ndarray, Array]:
    """The distinct plans of the printed (5.14) on the thesis's 500 values of θ, in their order, and
    the best promise of each. Counting money in a larger `unit` is the same as dividing θ by it.
    """
    printed = printed_model(instance.moments())
    plans, promises = at_thetas(printed, instance.plans, epsilon, LINE_SEARCH / unit)
    _, first, which = np.unique(plans, axis=0, return_index=True, return_inverse=True)
    best = np.array([promises[which.ravel() == k].max() for k in range(len(first))])
    return 1.0 * plans[np.sort(first)], best[np.argsort(first)]


def best_in_simulation(plans: np.ndarray, futures: Array) -> int:
    """The thesis advises choosing a plan by simulation. We take the best 5th percentile."""
    return int(np.percentile(plans @ futures.T, 5, axis=1).argmax())


def compared_revenues(
    instance: Instance, epsilon: float, count: int, seed: int
) -> tuple[dict[str, Array], pd.DataFrame]:
    """The revenues of Section 5.3.2's plans, and each model's promise and violation rate."""
    moments, plans = instance.moments(), instance.plans
    nominal = maximize_nominal(moments.mean, plans)
    budgeted = maximize_worst_case(instance.bertsimas_sim(round(0.4 * nominal.sum())), plans)
    found, promises = line_search_plans(instance, epsilon)
    chosen = best_in_simulation(found, dropping_futures(moments, 2000, stream(seed, "choosing")))
    corrected = maximize_guarantee(moments, plans, epsilon)
    results = {
        "Bertsimas-Sim": (plan_of(budgeted), budgeted.value),
        "(5.14) as printed": (found[chosen], promises[chosen]),
        "(5.14) corrected": (plan_of(corrected), corrected.value),
    }
    futures = dropping_futures(moments, count, stream(seed, "drops"))
    revenues = {"Nominal": futures @ nominal} | {k: futures @ x for k, (x, _) in results.items()}
    rows = {k: (each[1], violation(moments, *each, count, seed)) for k, each in results.items()}
    return revenues, pd.DataFrame(rows, ["Promise", "Violation"]).T


def range_gains(instance: Instance, epsilon: float, count: int, seed: int) -> dict[str, float]:
    """The two-range plan's percent gain at the 5th percentile, on each meaning of "one range"."""
    gaussian, moments, plans = instance.mixture(True), instance.mixture(False), instance.plans
    spanning, fitted = instance.spanning(), instance.one_range()
    rivals: dict[str, tuple[Any, ...]] = {
        "One interval over both, corrected bounds": (maximize_guarantee, moments, spanning),
        "One interval over both, as printed": (solve_as_printed, moments, spanning),
        "One Gaussian with the mixture's moments": (maximize_guarantee, gaussian, fitted),
    }
    chosen = [
        plan_of(solve(each, plans, epsilon)) for solve, *pair in rivals.values() for each in pair
    ]
    fifths = np.percentile(totals(gaussian, np.transpose(chosen), count, seed), 5, axis=0)
    return dict(zip(rivals, gain(fifths[::2], fifths[1::2]).tolist(), strict=True))
