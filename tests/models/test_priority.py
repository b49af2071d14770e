import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rorepro as ro
from rorepro.models import priority
from rorepro.models.priority_bounds import nested_bound
from rorepro.models.priority_scenarios import Scenarios
from rorepro.models.priority_search import ListSearch
from rorepro.solving.status import Deadline


def instance(seed, n=5, negative=True):
    random = np.random.RandomState(seed)
    npv = (
        random.randint(-3 * negative, 8, (4, n))
        if seed % 2
        else np.tile(random.randint(-2 * negative, 6, n), (4, 1))
    )
    cost, budget = random.randint(0, 4, (4, 2, n)), random.randint(3, 2 * n, (4, 2))
    return npv, cost, budget, random.dirichlet(np.ones(4)), [0] if seed % 3 == 0 else []


def list_value(order, npv, cost, budget, probability, mandatory):
    tops = [list(order[:k]) for k in range(len(order) + 1) if set(mandatory) <= set(order[:k])]
    return sum(
        q * max((a[top].sum() for top in tops if (c[:, top].sum(1) <= b).all()), default=-np.inf)
        for a, c, b, q in zip(npv, cost, budget, probability, strict=True)
    )


def best_value(data):
    return max(list_value(order, *data) for order in itertools.permutations(range(5)))


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.booleans())
def test_prioritize_matches_every_permutation(seed, negative):
    data = instance(seed, negative=negative)
    result = ro.prioritize(*data)
    assert sorted(result.order) == list(range(5))
    assert (result.status, result.value) == ("optimal", pytest.approx(best_value(data)))
    assert list_value(result.order, *data) == pytest.approx(result.value)


@given(st.integers(0, 10_000), st.booleans())
def test_the_bound_is_valid_however_little_is_searched(seed, negative):
    data = instance(seed, negative=negative)
    search = ListSearch(Scenarios(*data))
    if search.n:
        nested, _ = nested_bound(search.gain, search.shares, "highs", Deadline())
        assert search.base + nested >= best_value(data) - 1e-6
        search.prove(Deadline())
    assert search.bound >= best_value(data) - 1e-9
    assert ro.prioritize(*data, time_limit=0).bound >= best_value(data) - 1e-9


@pytest.mark.parametrize("ordering", [priority.ranked_order, priority.pairwise_order])
def test_both_milps_match_every_permutation(solver, ordering):
    for seed in range(6):
        data = instance(seed)
        order, _ = priority.solve_list_model(Scenarios(*data), ordering, solver, Deadline())
        assert list_value(order, *data) == pytest.approx(best_value(data))


def test_the_dynamic_programme_alone_matches_the_milp():
    for seed in range(8):
        npv, cost, budget, chance, mandatory = instance(seed, 12, negative=False)
        # With one table of costs, scenarios are often nested.
        scenarios = Scenarios(npv, cost[[0, 0, 0, seed % 2]], budget, chance, mandatory)
        search = ListSearch(scenarios)
        assert search.prove(Deadline())
        order, _ = priority.solve_list_model(scenarios, priority.pairwise_order, "auto", Deadline())
        assert search.value == pytest.approx(scenarios.value(order)) == search.bound


def test_more_projects_than_fit_in_one_machine_word(monkeypatch):
    monkeypatch.setattr(ListSearch, "anneal", lambda *_, **__: None)
    # Two projects compete; the other 68 cost nothing.
    npv, cost = np.r_[np.ones(68), 2, 3], np.r_[np.zeros(68), 1, 2]
    result = ro.prioritize([npv, npv], [[cost], [cost]], [[1], [2]], [0.1, 0.9])
    assert (result.status, result.value) == ("optimal", pytest.approx(68 + 2.7))


def test_ties_keep_the_order_given_and_mandatory_projects_lead():
    result = ro.prioritize([[1, 5, 1, -1]], [[[1, 1, 1, 1]]], [[9]], [1], mandatory=[3])
    assert result.order.tolist() == [3, 0, 1, 2]


def test_mandatory_projects_that_do_not_fit_are_infeasible():
    result = ro.prioritize([[1]], [[[2]]], [[1]], [1], mandatory=[0])
    assert (result.status, result.order) == ("infeasible", None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"probability": [0.5]}, "sum to 1"),
        ({"mandatory": [1]}, "positions from 0 to 0"),
        ({"cost": [[1]]}, "cost must have shape"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        ro.prioritize(
            **{"npv": [[1]], "cost": [[[1]]], "budget": [[1]], "probability": [1]} | change
        )
