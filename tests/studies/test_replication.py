import pandas as pd
import pytest

from rorepro.studies.replication import study, trials, verdicts

QUICK = (trials.protection, trials.duality)


@pytest.fixture(scope="module")
def alone():
    return study.run_trials(QUICK, 4, seed=1)


def test_results_do_not_depend_on_the_number_of_workers(alone):
    pd.testing.assert_frame_equal(study.run_trials(QUICK, 4, seed=1, workers=2), alone)
    assert alone["Table 3.3|0|0"].nunique() == 4


def test_a_dask_cluster_gives_the_same_results(alone):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster:
        found = study.run_trials(QUICK, 4, seed=1, scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    pd.testing.assert_frame_equal(found, alone)


@pytest.mark.parametrize(
    ("rule", "values", "verdict"),
    [
        (verdicts.always("", ""), [True] * 19 + [False], "replicated"),
        (verdicts.always("", ""), [True, True, False], "partly"),
        (verdicts.always("", ""), [True, False, False], "not replicated"),
        (verdicts.on_average("", "", above=0), [1, 1.1, 0.9], "replicated"),
        (verdicts.on_average("", "", above=0), [3, -2, 1], "partly"),
        (verdicts.on_average("", "", above=0), [0, 0, 0], "not replicated"),
        (verdicts.on_average("", "", below=5), [1, 1.1, 0.9], "replicated"),
        (verdicts.on_average("", "", below=5), [6, 7, 8], "not replicated"),
        (verdicts.theorem("", ""), [False, False], "replicated"),
        (verdicts.theorem("", ""), [False, True], "refuted"),
        (verdicts.theorem("", "", lambda: True), [False, False], "refuted"),
    ],
)
def test_verdicts_follow_the_stated_rules(rule, values, verdict):
    assert rule.judge(pd.Series(values)).verdict == verdict
