"""What is known of the random coefficients in Chapter 5."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..solving.status import Array
from .inputs import common_labels, labels_of, numbers, probabilities


class Independent(ABC):
    """Independent coefficients. Set `n` and supply `log_mgf`; one optimiser does the rest."""

    n: int
    labels: pd.Index | None = None

    @abstractmethod
    def log_mgf(self, theta: float) -> Array:
        """ln E exp(-θ c_i) for each i, or a convex upper bound on it that is 0 at θ = 0."""


class Gaussian(Independent):
    def __init__(self, mean: Any, std: Any) -> None:
        self.mean = numbers("mean", mean, (None,))
        self.n = len(self.mean)
        self.std = numbers("std", std, (self.n,), nonnegative=True)
        self.labels = common_labels(mean=labels_of(mean), std=labels_of(std))

    def log_mgf(self, theta: float) -> Array:
        return (theta * self.std) ** 2 / 2 - theta * self.mean


class Moments(Independent):
    """Any distributions with these means and standard deviations, within mean ± half_width."""

    def __init__(self, mean: Any, std: Any, half_width: Any) -> None:
        self.mean = numbers("mean", mean, (None,))
        self.n = len(self.mean)
        self.std = numbers("std", std, (self.n,), nonnegative=True)
        self.half_width = numbers("half_width", half_width, (self.n,), nonnegative=True)
        given = {"mean": mean, "std": std, "half_width": half_width}
        self.labels = common_labels(**{name: labels_of(each) for name, each in given.items()})
        if (wide := np.flatnonzero(self.std > self.half_width * (1 + 1e-12))).size:
            raise ValueError(f"std[{wide[0]}] exceeds half_width[{wide[0]}]; no distribution does")
        self._worst = TwoPoint(self.std, self.half_width)

    def log_mgf(self, theta: float) -> Array:
        return self._worst.log_mgf(theta) - theta * self.mean


class TwoPoint:
    """Bennett's distribution with mean 0: down by `fall` with `chance`, else up by `rise`."""

    def __init__(self, std: Array, half_width: Array) -> None:
        varies = std > 0
        ratio = np.where(varies, std, 1) / np.where(varies, half_width, 1)
        self.fall, self.rise = half_width * varies, std * ratio
        self.chance = ratio**2 / (1 + ratio**2)
        self._log_stay = -np.log1p(ratio**2)
        self._log_chance = 2 * np.log(ratio) + self._log_stay
        self._varies = varies

    def log_mgf(self, theta: Any) -> Array:
        """ln E exp(-θ z) for θ >= 0."""
        down, up = self._log_chance + theta * self.fall, self._log_stay - theta * self.rise
        return (np.maximum(down, up) + np.log1p(np.exp(-np.abs(down - up)))) * self._varies

    def slope(self, theta: Any) -> Array:
        """The derivative of `log_mgf`."""
        tilted = np.exp(self._log_chance + theta * self.fall - self.log_mgf(theta))
        return tilted * self.fall - (1 - tilted) * self.rise


class Mixture(Independent):
    """Coefficient i follows ranges[k] with probability[i, k], or with probability[k] for all i."""

    def __init__(self, probability: Any, ranges: Sequence[Independent]) -> None:
        self.ranges = list(ranges)
        if not self.ranges or not all(isinstance(each, Independent) for each in self.ranges):
            raise ValueError("ranges must be a list of distributions such as Gaussian or Moments")
        self.n, count = self.ranges[0].n, len(self.ranges)
        if any(each.n != self.n for each in self.ranges):
            raise ValueError("every range must cover the same number of coefficients")
        shape = (self.n, count) if np.ndim(probability) > 1 else (count,)
        given = probabilities("probability", probability, shape)
        self.probability = np.broadcast_to(given / given.sum(-1, keepdims=True), (self.n, count))
        self.labels = common_labels(
            probability=labels_of(probability) if len(shape) > 1 else None,
            **{f"ranges[{k}]": each.labels for k, each in enumerate(self.ranges)},
        )
        with np.errstate(divide="ignore"):
            self._log_probability = np.log(self.probability.T)

    def log_mgf(self, theta: float) -> Array:
        terms = self._log_probability + [each.log_mgf(theta) for each in self.ranges]
        return np.logaddexp.reduce(terms, axis=0)


class Correlated:
    """c = mean + root @ z, where root is the symmetric square root of the covariance."""

    def __init__(self, mean: Any, covariance: Any) -> None:
        self.mean = numbers("mean", mean, (None,))
        self.n = len(self.mean)
        self.covariance = matrix = numbers("covariance", covariance, (self.n, self.n))
        self.labels = common_labels(
            mean=labels_of(mean),
            covariance=labels_of(covariance),
            columns=labels_of(covariance, -1),
        )
        # Judged as correlations, so that a large project cannot hide a fault among small ones.
        std = np.sqrt(np.abs(np.diag(matrix)))
        scale = np.where(std > 0, std, 1e-6 * (std.max() or 1))
        correlation = matrix / np.outer(scale, scale)
        if np.abs(correlation - correlation.T).max() > 1e-9:
            raise ValueError("covariance must be symmetric")
        if np.linalg.eigvalsh(correlation)[0] < -1e-9 * self.n:
            raise ValueError(
                "covariance is not positive semidefinite: some variance would be negative"
            )
        variances, directions = np.linalg.eigh(matrix)
        kept = variances > 1e-15 * self.n * variances[-1]
        self._loadings = directions[:, kept] * np.sqrt(variances[kept])
        self.root = self._loadings @ directions[:, kept].T


class CorrelatedGaussian(Correlated):
    """Jointly Gaussian coefficients. The covariance may be singular."""


class CorrelatedMoments(Correlated):
    """The factors z_j are independent, with mean 0, variance 1 and |z_j| <= factor_bound[j]."""

    def __init__(self, mean: Any, covariance: Any, factor_bound: Any) -> None:
        super().__init__(mean, covariance)
        shape = (self.n,) if np.ndim(factor_bound) else ()
        self.factor_bound = np.broadcast_to(numbers("factor_bound", factor_bound, shape), self.n)
        if (self.factor_bound < 1).any():
            raise ValueError("factor_bound must be at least 1, the factors' standard deviation")
        self._worst = TwoPoint(np.ones(self.n), self.factor_bound)
