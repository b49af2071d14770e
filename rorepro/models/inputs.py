"""Checks on the arrays that callers pass in, and the labels that come with them."""

from typing import Any

import numpy as np
import pandas as pd

from ..solving.status import Array


def numbers(
    name: str,
    given: Any,
    shape: tuple[int | None, ...] | None = None,
    *,
    nonnegative: bool = False,
    infinite: bool = False,
) -> Array:
    """A read-only float copy of `given`. In `shape`, None stands for any size above zero."""
    try:
        array = np.array(np.ma.filled(given, np.nan) if np.ma.is_masked(given) else given, float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if shape is not None and not (
        array.ndim == len(shape)
        and all(want in (None, got) for want, got in zip(shape, array.shape, strict=True))
    ):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        expected = f"have shape ({wanted})" if shape else "be a single number"
        raise ValueError(f"{name} must {expected}, but has shape {array.shape}")
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    _refuse(name, np.isnan(array), "is NaN (missing)")
    if not infinite:
        _refuse(name, np.isinf(array), "is infinite")
    if nonnegative:
        _refuse(name, array < 0, "is negative")
    array.flags.writeable = False
    return array


def _refuse(name: str, wrong: Any, problem: str) -> None:
    if np.any(wrong):
        position = np.argwhere(wrong)[0].tolist() if np.ndim(wrong) else ""
        raise ValueError(f"{name}{position} {problem}")


def probabilities(name: str, given: Any, shape: tuple[int | None, ...]) -> Array:
    """Non-negative numbers that sum to one along the last axis."""
    array = numbers(name, given, shape, nonnegative=True)
    totals = np.atleast_1d(array.sum(axis=-1))
    if (wrong := np.abs(totals - 1) > 1e-6).any():
        raise ValueError(f"{name} must sum to 1, but sums to {totals[wrong][0]:g}")
    return array


def labels_of(given: Any, axis: int = 0) -> pd.Index | None:
    return given.axes[axis] if isinstance(given, pd.Series | pd.DataFrame) else None


def common_labels(**labels: pd.Index | None) -> pd.Index | None:
    """The labels that the arguments agree on. Pairing rows by position would hide a mix-up."""
    given = [(name, index) for name, index in labels.items() if index is not None]
    named = [item for item in given if not item[1].equals(pd.RangeIndex(len(item[1])))]
    if not named:
        return given[0][1] if given else None
    first, chosen = named[0]
    for name, index in given:
        unnamed = index.equals(pd.RangeIndex(len(index))) and set(index) != set(chosen)
        if not unnamed and not index.equals(chosen):
            raise ValueError(
                f"the labels of {name} and {first} differ, or are in another order; "
                "reindex one like the other"
            )
    return chosen


def labelled(array: np.ndarray, labels: pd.Index | None) -> Any:
    """The array, as a Series or DataFrame if the input had labels."""
    if labels is None:
        return array
    return (pd.Series if array.ndim == 1 else pd.DataFrame)(array, index=labels)
