"""The plan with the best exact quantile, against every plan in every future."""

import math

import numpy as np
import pandas as pd
import pytest

import rorepro as ro
from rorepro.models.chance import quantile
from rorepro.models.feasible import every_plan
from tests.models.chance.test_exact_totals import futures, mixture, random_mixture, true_quantile


def feasible_set(kind, n, random):
    cost = random.uniform(1, 5, (2, n))
    if kind == "one budget":
        return ro.Knapsack(cost[0], cost[0].sum() / 2)
    if kind == "two budgets":
        return ro.Knapsack(cost, cost.sum(axis=1) / 2)
    if kind == "uncertain costs":
        return ro.UncertainKnapsack(ro.MultiRange(cost[:1].T, cost[1:].T / 2, [n], 1), 1.7 * n)
    # Project 0 is mandatory, 1 requires 2, and 3 excludes 4.
    one = np.eye(n)
    rows = [cost[0], -one[0], one[1] - one[2], one[3] + one[4]]
    return ro.Polyhedron(rows, [cost[0].sum() / 2, -1, 0, 1], upper=1, integer=True)


def quantiles_of_all(model, plans, epsilon):
    chance, nominal, _ = futures(model)
    feasible = filter(plans.admits, every_plan(model.n))
    return {tuple(x): true_quantile(nominal @ x, chance, epsilon) for x in feasible}


KINDS = ["one budget", "two budgets", "uncertain costs", "rules"]


@pytest.mark.parametrize("seed", range(20))
def test_the_plan_is_proved_best(seed):
    model, epsilon = random_mixture(seed, 6, correlation=0.4 * (seed % 3 == 0)), 0.02 * (1 + seed)
    plans = feasible_set(KINDS[seed // 5], 6, np.random.RandomState(seed))
    true, found = (
        quantiles_of_all(model, plans, epsilon),
        ro.maximize_quantile(model, plans, epsilon),
    )
    best = max(true.values())
    assert found.status == "optimal"
    assert found.value == model.quantile(found.x, epsilon)
    assert best - 0.002 * abs(best) <= found.value <= true[tuple(found.x)]
    assert found.bound >= best - 1e-12 * abs(best)


@pytest.mark.parametrize(("n", "status"), [(12, "optimal"), (13, "feasible")])
def test_a_proof_is_claimed_only_where_there_is_one(n, status):
    random = np.random.RandomState(n)
    model = mixture(
        random.uniform(0.1, 0.7, n), random.uniform(-5, 20, n), random.uniform(50, 99, n)
    )
    plans = ro.Knapsack(np.ones(n), 4)
    best, found = (
        max(quantiles_of_all(model, plans, 0.05).values()),
        ro.maximize_quantile(model, plans),
    )
    assert found.status == status
    assert 0.998 * best <= found.value <= best <= found.bound * (1 + 1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fail", [(0.01, 0.05), (0.6, 0.9)])
def test_the_plan_is_no_worse_than_the_simpler_methods(kind, fail):
    random = np.random.RandomState(0)
    chance, high = random.uniform(*fail, 24), random.uniform(50, 150, 24)
    model, plans = (
        mixture(chance, 0 * high, high / (1 - chance), 0.1),
        feasible_set(kind, 24, random),
    )
    found = ro.maximize_quantile(model, plans)
    std = high * np.sqrt((1 + 0.1**2 / 3) / (1 - chance) - 1)
    rivals = [
        ro.maximize_guarantee(ro.Gaussian(high, 0 * high), plans),
        ro.maximize_quantile(ro.Gaussian(high, std), plans),
        ro.maximize_guarantee(model, plans),
    ]
    assert plans.admits(found.x)
    assert found.value >= max(model.quantile(each.x) for each in rivals)


def test_swaps_find_what_the_simpler_methods_miss(monkeypatch):
    shortfalls = []
    for seed in range(8):
        random = np.random.RandomState(seed)
        chance, high = random.uniform(0.3, 0.8, 10), random.uniform(50, 150, 10)
        model, plans = mixture(chance, 0 * high, high / (1 - chance), 0.1), ro.Knapsack([1] * 10, 6)
        with monkeypatch.context() as patch:
            patch.setattr(quantile, "MOST_ENUMERATED", 0)
            found = ro.maximize_quantile(model, plans).value
            patch.setattr(quantile, "swapped", lambda *_: [])
            unswapped = ro.maximize_quantile(model, plans).value
        shortfalls.append(
            1 - np.array([found, unswapped]) / ro.maximize_quantile(model, plans).value
        )
    with_swaps, without = np.max(shortfalls, axis=0)
    assert with_swaps < 0.005 < without


@pytest.mark.parametrize("n", [6, 20])
def test_limits_of_time_and_money(n):
    model = random_mixture(1, n, 0.1)
    hurried = ro.maximize_quantile(model, ro.Knapsack(np.ones(n), 3), time_limit=0)
    assert hurried.status == "time_limit"
    assert hurried.value == model.quantile(hurried.x)
    assert hurried.bound >= ro.maximize_quantile(model, ro.Knapsack(np.ones(n), 3)).value
    assert ro.maximize_quantile(model, ro.Knapsack(np.ones(n), 0)).value == 0
    none = ro.maximize_quantile(model, ro.Polyhedron([[-1] * n], [-n - 1], upper=1, integer=True))
    assert (none.x, none.status, math.isnan(none.value)) == (None, "infeasible", True)


def test_where_nothing_can_be_promised_the_greater_mean_wins():
    model = ro.Mixture(
        [0.5, 0.5], [ro.Uniform([0, 0, 0], 0), ro.Uniform(pd.Series([1, 3, 2], [*"abc"]), 0)]
    )
    found = ro.maximize_quantile(model, ro.Knapsack([1, 1, 1], 1))
    assert (found.x.to_dict(), found.value, found.status) == (
        {"a": 0, "b": 1, "c": 0},
        0,
        "optimal",
    )


@pytest.mark.parametrize("plans", [ro.Schedule([[1]], [1, 1], 0), ro.Polyhedron([[1]], [1])])
def test_plans_that_are_not_0_or_1_are_refused(plans):
    with pytest.raises(ValueError, match="only 0/1 plans"):
        ro.maximize_quantile(mixture(0.5, [1], [2]), plans)
