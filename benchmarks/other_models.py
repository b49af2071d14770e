"""The search beside the other routes, one step aside from two ranges on a knapsack."""

import itertools
import math

import numpy as np
import pandas as pd

import rorepro as ro
from rorepro.models.chance import correlated
from rorepro.models.chance.bernstein import guarantee
from rorepro.models.chance.quantile import equivalent_tolerance
from rorepro.solving.status import Deadline
from rorepro.studies.chapter3.problems import KINDS, problem
from rorepro.studies.chapter3.solver_effort import timed
from rorepro.studies.chapter5.guarantees import Recipe

from . import outside
from .measure import SEEDS, agree, percent_gap, watched

LIMIT = 10
COMMON_GAP = 1


def _seconds_to_gap(cash: ro.MultiRange, plans: ro.Knapsack) -> float:
    """The time of the first solve to get within the common gap, as the limit doubles."""
    for limit in LIMIT / 2.0 ** np.arange(10, -1, -1):
        result, seconds = timed(ro.maximize_worst_case, cash, plans, "auto", "highs", limit)
        if percent_gap(result) <= COMMON_GAP:
            return seconds
    return math.nan


def _compare(kind: str, n: int, seed: int) -> dict[str, float]:
    cash, plans = problem(kind, n, seed)
    found, seconds, megabytes = watched(ro.maximize_worst_case, cash, plans, "auto", "highs", LIMIT)
    dual, slower = timed(ro.maximize_worst_case, cash, plans, "dual", "highs", LIMIT)
    if dual.value > found.bound * (1 + 1e-6):
        raise AssertionError(f"{kind}, n = {n}, seed {seed}: a plan beats the search's bound")
    if kind == "Uncertain costs":
        certain_plans = ro.Knapsack(plans.cost[0].nominal[:, 0], plans.budget)
    else:
        certain_plans = plans
    nominal = outside.certain(cash.nominal[:, -1]), certain_plans
    row = {"seconds": seconds, "gap": percent_gap(found), "optimal": found.status == "optimal"}
    row |= {"dual seconds": slower, "dual gap": percent_gap(dual), "MB": megabytes}
    if row["gap"] <= COMMON_GAP:
        row["/ nominal, 1%"] = _seconds_to_gap(cash, plans) / _seconds_to_gap(*nominal)
    if row["optimal"]:
        quick = timed(ro.maximize_worst_case, *nominal, "auto", "highs", LIMIT)[1]
        row["/ nominal, proof"] = seconds / quick
    return row | {"overrun": max(seconds - LIMIT, 0)}


def models() -> pd.DataFrame:
    """The search and the dual model, for 10 s each: medians of five seeds, and gaps in percent."""
    cases = [("Schedule", 20), *itertools.product(KINDS[1:], (50, 100, 1_000))]
    runs = pd.DataFrame(
        {"problem": kind, "n": n} | _compare(kind, n, seed) for kind, n in cases for seed in SEEDS
    )
    summary = dict.fromkeys(runs.columns[2:], "median")
    summary |= {"optimal": "sum", "MB": "max", "overrun": "max"}
    return runs.groupby(["problem", "n"], as_index=False).agg(summary)


def wide_deviations(
    n: int, seed: int, ranges: int, budgets: int
) -> tuple[ro.MultiRange, ro.Knapsack]:
    """Section 3.4.2's values, with deviations of 5% to 50% that are in no order."""
    random = np.random.RandomState(seed)
    cost = random.uniform(80, 120, n)
    low, high = random.uniform(0.5, 2.5, n) * cost, random.uniform(2, 3.5, n) * cost
    nominal = np.linspace(low, high, ranges).T
    deviation = nominal * random.uniform(0.05, 0.5, nominal.shape)
    costs = cost * random.uniform(0.5, 1.5, (budgets, n)) if budgets > 1 else cost
    cash = ro.MultiRange(nominal, deviation, [n // 8, n // 6, n][-ranges:], n // 8)
    return cash, ro.Knapsack(costs, 50 * n)


def small() -> pd.DataFrame:
    """Small but hard problems, for 10 s each, on seeds that the search was not tuned on."""
    rows = []
    for seed in range(300, 316):
        problems = {
            "Schedule, n = 20": problem("Schedule", 20, seed),
            "Three wide ranges, five budgets, n = 40": wide_deviations(40, seed, 3, 5),
            "Two wide ranges, n = 100": wide_deviations(100, seed, 2, 1),
        }
        for name, model in problems.items():
            found, seconds, megabytes = watched(
                ro.maximize_worst_case, *model, "auto", "highs", LIMIT
            )
            rows.append((name, seed, seconds, percent_gap(found), megabytes))
    return pd.DataFrame(sorted(rows), columns=["problem", "seed", "seconds", "gap", "MB"])


def published() -> pd.DataFrame:
    """Other people's instances: the default route, and the package's other one for up to 10 s."""
    rows = []
    if not outside.FOLDER.is_dir():
        return pd.DataFrame({"skipped": ["the outside data are not beside this checkout"]})

    def race(name: str, default: tuple[ro.Result, float], other: tuple[ro.Result, float]) -> None:
        if default[0].status == other[0].status == "optimal":
            agree(default[0].value, other[0].value)
        rows.append((name, *(x for r, s in (default, other) for x in (s, percent_gap(r)))))

    def robust(name: str, *model: object) -> None:
        routes = ("auto", "dual")
        race(name, *(timed(ro.maximize_worst_case, *model, k, "highs", LIMIT) for k in routes))

    def gaussian(name: str, *model: object, limit: float = LIMIT) -> None:
        default = timed(ro.maximize_quantile, *model, 0.05, "highs", limit)
        settings = equivalent_tolerance(0.05), "highs", Deadline(limit)
        race(name, default, timed(correlated.solve_gaussian, *model, *settings))

    for name, gamma in outside.large_robust_knapsacks():
        robust(f"{name}, Γ = {gamma}", *outside.robust_knapsack(name, gamma))
    for name in ("SENTO1", "WEISH01", "WEISH26"):
        values, plans = outside.several_budgets(name)
        falling = ro.MultiRange(values[:, None], 0.1 * values[:, None], [len(values)], 3)
        robust(f"{name}, robust", falling, plans)
        gaussian(f"{name}, Gaussian", ro.Gaussian(values, 0.1 * values), plans)
    for count in (3, 10):
        shares = ro.Polyhedron(A_eq=np.ones((1, 85)), b_eq=[count], upper=1, integer=True)
        gaussian(f"port2, {count} shares, in 2 s", outside.shares("port2"), shares, limit=2)
    return pd.DataFrame(rows, columns=["instance", "seconds", "gap", "other seconds", "other gap"])


def _greedy_with_swaps(model: ro.CorrelatedGaussian, plans: ro.Knapsack) -> float:
    """Add the best project for its cost while one helps, then make the best swap while one does."""
    cost, covariance, x = plans.cost[0], model.covariance, np.zeros(model.n)
    factor, own = math.sqrt(-2 * math.log(0.05)), np.diag(model.covariance)

    def after_adding(x: np.ndarray) -> np.ndarray:
        variance = x @ covariance @ x + 2 * covariance @ x + own
        values = model.mean @ x + model.mean - factor * np.sqrt(variance)
        return np.where((x == 0) & (cost @ x + cost <= plans.budget[0]), values, -np.inf)

    value = 0.0
    while (values := after_adding(x)).max() > value:
        x[chosen := ((values - value) / cost).argmax()] = 1
        value = values[chosen]
    while True:
        trials = {k: after_adding(x - (np.arange(model.n) == k)) for k in np.flatnonzero(x)}
        leaving = max(trials, key=lambda k: trials[k].max())
        if trials[leaving].max() <= value * (1 + 1e-12):
            return guarantee(model, x, 0.05)[0]
        x[leaving], x[trials[leaving].argmax()], value = 0, 1, trials[leaving].max()


def correlated_projects() -> pd.DataFrame:
    """Correlated projects in 2 s: medians of five seeds, and the least lead on greedy."""
    rows = []
    for n, seed, is_gaussian in itertools.product((50, 1_000), SEEDS, (True, False)):
        instance = Recipe(seed).instance(n)
        model = instance.correlated(is_gaussian)
        result, seconds = timed(ro.maximize_guarantee, model, instance.plans, 0.05, "highs", 2)
        greedy = _greedy_with_swaps(model, instance.plans) if is_gaussian else math.nan
        lead = 100 * (result.value / greedy - 1)
        rows.append((type(model).__name__, n, seconds, percent_gap(result), seconds, lead))
    runs = pd.DataFrame(rows, columns=["model", "n", "seconds", "gap", "slowest", "lead (%)"])
    summary = {"seconds": "median", "gap": "median", "slowest": "max", "lead (%)": "min"}
    return runs.groupby(["model", "n"], as_index=False).agg(summary)
