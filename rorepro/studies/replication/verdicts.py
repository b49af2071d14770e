"""The rules that turn a column of trials into a verdict."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from ..simulation import mean_interval, share_interval

VERDICTS = ("replicated", "partly", "not replicated", "refuted", "not testable")


@dataclass(frozen=True)
class Finding:
    verdict: str
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    data_sets: int = 0


@dataclass(frozen=True)
class Test:
    """A rule, the sentence that states it, the trials' column that it reads, and its unit."""

    text: str
    judge: Callable[[pd.Series], Finding]
    column: str | None
    unit: str


def _share(outcomes: pd.Series) -> tuple[float, float, float, int]:
    low, high = share_interval(outcomes.astype(bool).sum(), len(outcomes))
    return 100 * outcomes.astype(bool).mean(), 100 * low, 100 * high, len(outcomes)


def always(column: str, event: str) -> Test:
    """For what the thesis saw in every instance."""

    def judge(outcomes: pd.Series) -> Finding:
        share = _share(outcomes)
        verdict = (
            "replicated" if share[0] >= 95 else "partly" if share[0] >= 50 else "not replicated"
        )
        return Finding(verdict, *share)

    return Test(f"In at least 95% of data sets, {event}.", judge, column, "% hold")


def on_average(
    column: str, quantity: str, above: float | None = None, below: float = 0, unit: str = "%"
) -> Test:
    """For a tendency: the whole 95% interval of the mean must be on the claim's side."""
    side, limit = (-1, below) if above is None else (1, above)

    def judge(values: pd.Series) -> Finding:
        low, high = mean_interval(values.to_numpy(float))
        clear, leaning = (
            min(side * low, side * high) > side * limit,
            side * values.mean() > side * limit,
        )
        verdict = "replicated" if clear else "partly" if leaning else "not replicated"
        return Finding(verdict, values.mean(), low, high, len(values))

    direction = "above" if side > 0 else "below"
    return Test(
        f"We measure {quantity}. Its mean must be {direction} {limit:g}.", judge, column, unit
    )


def theorem(column: str, failure: str, counterexample: Callable[[], bool] | None = None) -> Test:
    """For a theorem: one failure refutes it, in the trials or on the corrections page."""

    def judge(failures: pd.Series) -> Finding:
        failed = failures.astype(bool).any() or bool(counterexample and counterexample())
        return Finding("refuted" if failed else "replicated", *_share(failures))

    also = " The linked counterexample counts too." if counterexample else ""
    return Test(f"Refuted by any data set in which {failure}.{also}", judge, column, "% fail")


def untestable(reason: str) -> Test:
    return Test(reason, lambda _: Finding("not testable"), None, "")
