"""Seeded randomness, and summaries of simulated futures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from ..solving.status import Array


def stream(seed: int, purpose: str, number: int = 0) -> np.random.RandomState:
    """Independent draws for each purpose. NumPy has frozen this generator's output for good."""
    return np.random.RandomState([seed % 2**32, seed >> 32, number, *purpose.encode()])


def histogram(revenues: Mapping[str, Array], bins: int = 20) -> pd.DataFrame:
    """The share of each plan's futures in common bins, by the bins' midpoints."""
    edges = np.histogram_bin_edges(np.concatenate(list(revenues.values())), bins)
    middles = (edges[1:] + edges[:-1]) / 2
    shares = {name: 100 * np.histogram(r, edges)[0] / len(r) for name, r in revenues.items()}
    return pd.concat(
        [pd.DataFrame({"plan": k, "revenue": middles, "percent": v}) for k, v in shares.items()],
        ignore_index=True,
    )


def summary(revenues: Mapping[str, Array]) -> pd.DataFrame:
    """A row for each plan: the mean, spread and low percentiles of its revenues."""
    rows = {
        name: {
            "Mean": each.mean(),
            "Standard deviation": each.std(ddof=1),
            "1st percentile": np.percentile(each, 1),
            "5th percentile": np.percentile(each, 5),
        }
        for name, each in revenues.items()
    }
    return pd.DataFrame(rows).T.rename_axis("Plan")


def describe_against_first(revenues: Mapping[str, Array]) -> str:
    """Sentences that compare each plan's mean and fifth percentile with the first plan's."""
    (first, baseline), *others = revenues.items()
    mean, fifth = baseline.mean(), np.percentile(baseline, 5)
    sentences = [
        f"The plan *{first}* has a mean of {mean:,.0f} and a fifth percentile of {fifth:,.0f}."
    ]
    for name, each in others:
        if np.array_equal(each, baseline):
            sentences.append(f"*{name}* is the same plan, so their curves coincide.")
        else:
            changes = f"{each.mean() / mean - 1:+.1%} and {np.percentile(each, 5) / fifth - 1:+.1%}"
            sentences.append(f"*{name}* changes these by {changes}.")
    return " ".join(sentences)


def gain(ours: Any, theirs: Any) -> Any:
    """By how many percent the first exceeds the second."""
    return 100 * (ours / theirs - 1)


def share_interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a proportion."""
    if not trials:
        return 0.0, 1.0
    low, high = stats.binomtest(int(successes), int(trials)).proportion_ci(method="wilson")
    return float(low), float(high)


def mean_interval(sample: Array) -> tuple[float, float]:
    """Student's 95% interval for a mean."""
    if len(sample) < 2:
        return -np.inf, np.inf
    half = special.stdtrit(len(sample) - 1, 0.975) * np.std(sample, ddof=1) / len(sample) ** 0.5
    return float(np.mean(sample) - half), float(np.mean(sample) + half)
