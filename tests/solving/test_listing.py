import itertools

import numpy as np
import pytest

from rorepro.solving import listing
from rorepro.solving.nominals import Nominals, Pricer
from rorepro.solving.status import Deadline

EVERY = np.array(list(itertools.product(range(4), repeat=8)))


@pytest.mark.parametrize("width", [100_000, 1_500])
@pytest.mark.parametrize("seed", range(3))
def test_a_wide_list_holds_every_plan_above_its_bound(seed, width):
    """These lists are wide enough to choose their prices on a sample."""
    random, project = np.random.RandomState(seed), np.arange(8)
    value, cost = random.uniform(5, 9, (2, 4, 8)), random.uniform(0, 4, (1, 3, 4, 8))
    value[:, 0], cost[:, :, 0] = 0, 0
    problems = Nominals(value, cost, np.full((2, 3), 13.0))
    fits = (cost[0][:, EVERY, project].sum(axis=2) <= 13).all(axis=0)
    worth = np.where(fits, value[:, EVERY, project].sum(axis=2), -np.inf)
    floor, prices = 0.75 * worth.max(axis=1), Pricer().prices(problems, np.zeros((2, 3)))
    assert (worth > floor[:, None]).sum() > 10 * listing.SAMPLE

    found = listing.plans_above(problems, prices, floor, width, width, Deadline())
    assert (found.bound == floor).all() == (width > len(EVERY))
    for k in range(2):
        expected = EVERY[worth[k] > found.bound[k] + 1e-9]
        assert len(expected)
        assert {*map(tuple, expected)} <= {*map(tuple, found.plans[found.problem == k])}
    places = found.plans @ 4 ** project[::-1]
    assert found.value == pytest.approx(worth[found.problem, places])
