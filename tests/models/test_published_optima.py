import numpy as np
import pandas as pd
import pytest

import rorepro as ro
from tests.models.test_robust import certain


def test_petersen(outside_data, solver):
    words = iter(map(float, (outside_data / "orlib" / "mknap1.txt").read_text().split()))

    def take(count):
        return np.array([next(words) for _ in range(int(count))])

    assert next(words) == 7
    for _ in range(7):
        n, m, optimum = take(3)
        values, plans = take(n), ro.Knapsack(take(m * n).reshape(int(m), -1), take(m))
        for method in ("auto", "dual"):
            result = ro.maximize_worst_case(certain(values), plans, method, solver)
            assert (result.status, result.value) == ("optimal", pytest.approx(optimum))


def test_pisinger(outside_data):
    optima = pd.read_csv(outside_data / "pisinger" / "optima.csv")
    assert len(optima) == 9
    for row in optima.itertuples():
        items = np.loadtxt(outside_data / "pisinger" / row.instance, skiprows=1, max_rows=row.n)
        result = ro.maximize_worst_case(
            certain(items[:, 0]), ro.Knapsack(items[:, 1], row.capacity)
        )
        assert (result.status, result.value) == ("optimal", row.optimum)


def test_monaci(outside_data):
    optima = pd.read_csv(outside_data / "monaci" / "optima.csv")
    assert len(optima) == 30
    for row in optima.itertuples():
        path = outside_data / "monaci" / f"{row.instance}.txt"
        _, profit, usual, most = np.loadtxt(path, skiprows=1, max_rows=row.n).T
        cost = ro.MultiRange(usual[:, None], (most - usual)[:, None], [row.n], row.gamma)
        result = ro.maximize_worst_case(certain(profit), ro.UncertainKnapsack(cost, row.capacity))
        assert (result.status, result.value) == ("optimal", row.optimum), row


@pytest.mark.parametrize("method", ["auto", "dual"])
def test_bertsimas_sim_portfolio(solver, method):
    n, i = 150, np.arange(1, 151)[:, None]
    returns = ro.MultiRange(1.15 + 0.05 * i / n, 0.05 / 450 * np.sqrt(2 * i * n * (n + 1)), [n], 5)
    weights = ro.Polyhedron(A_eq=np.ones((1, n)), b_eq=[1])
    result = ro.maximize_worst_case(returns, weights, method, solver)
    assert (result.status, result.value) == ("optimal", pytest.approx(1.17089, abs=5e-6))
