"""Chapter 4's projects: three-point estimates in two risk groups, synthetic or from a file."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..models.inputs import probabilities
from ..solving.status import Array
from .cells import FileError
from .logos import read_logos
from .reading import ProjectTable, key
from .simulation import stream
from .sources import stored_instance

OUTCOMES = ("_pessimistic", "", "_optimistic")
CHOICES: dict[str, dict[str, Any]] = {
    "risk": {"low": "low", "medium": "medium"},
    "mandatory": {"yes": 1, "true": 1, "1": 1, "no": 0, "false": 0, "0": 0, "": 0},
}
# Koç et al.'s ten yearly budgets, and the chance of each outcome in the two risk groups.
BUDGETS = np.linspace(2.5e6, 7e6, 10)
BUDGET_CHANCES = np.array([12, 19, 32, 52, 86, 142, 235, 188, 141, 93]) / 1000
OUTCOME_CHANCES = np.array([[1, 4, 1], [2, 3, 1]]) / 6


@dataclass(frozen=True)
class Spreads:
    """What single estimates lack: the share of low-risk projects, and each group's spread."""

    low_risk_share: float = 26 / 41
    low_risk: float = 0.1
    medium_risk: float = 0.3


@dataclass(frozen=True, eq=False)
class Portfolio:
    """The first axis of `npv` and `cost` is pessimistic, most likely, optimistic."""

    names: pd.Index
    npv: Array  # (3, n)
    cost: Array  # (3, periods, n)
    group: np.ndarray  # (n,), 0 for low risk and 1 for medium
    mandatory: np.ndarray  # positions
    budgets: Array  # (budgets, periods)
    chances: Array  # (budgets,)

    def with_budgets(self, budgets: list[float], chances: list[float]) -> "Portfolio":
        """Replace what is given. New budgets in another number are equally likely."""
        table = np.outer(budgets, np.ones(self.cost.shape[1])) if budgets else self.budgets
        usual = (
            self.chances if len(table) == len(self.chances) else np.full(len(table), 1 / len(table))
        )
        weights = probabilities("budget_probabilities", chances or usual, (len(table),))
        return replace(self, budgets=table, chances=weights)

    def affordable(self) -> "Portfolio":
        """Without the budgets that the mandatory projects' pessimistic costs would break."""
        kept = (self.cost[0][:, self.mandatory].sum(axis=1) <= self.budgets).all(axis=1)
        if not self.chances[kept].sum():
            raise ValueError("the mandatory projects' pessimistic costs exceed every budget")
        chances = self.chances[kept] / self.chances[kept].sum()
        return replace(self, budgets=self.budgets[kept], chances=chances)

    def sample(self, count: int) -> "Portfolio":
        """Evenly spaced projects, none mandatory, with budgets cut in proportion to their cost."""
        kept = np.unique(np.linspace(0, len(self.names) - 1, count).round().astype(int))
        share = self.cost[1][:, kept].sum() / self.cost[1].sum()
        parts = self.names[kept], self.npv[:, kept], self.cost[:, :, kept], self.group[kept]
        return Portfolio(*parts, kept[:0], share * self.budgets, self.chances)


def synthetic_table(n: int, spreads: Spreads, random: np.random.RandomState) -> pd.DataFrame:
    """Projects of one to three years in five. The busiest year asks for $10M per 41 projects."""
    medium = np.arange(n) >= round(spreads.low_risk_share * n)
    length = random.randint(1, 4, n)
    start, year = random.randint(0, 6 - length), np.arange(5)[:, None]
    cost = random.lognormal(0, 1, n) * random.uniform(0.5, 1.5, (5, n))
    cost *= (start <= year) & (year < start + length)
    cost *= 10e6 * n / 41 / cost.sum(axis=1).max()
    npv = cost.sum(axis=0) * random.lognormal(0.5, 0.8, n)
    typical = np.where(medium, spreads.medium_risk, spreads.low_risk)
    npv_down, npv_up, cost_up, cost_down = typical * random.uniform(0.5, 1.5, (4, n))
    columns = {"risk": np.where(medium, "medium", "low")}
    for suffix, npv_shift in zip(OUTCOMES, (-npv_down, 0, npv_up), strict=True):
        columns[f"npv{suffix}"] = (npv * (1 + npv_shift)).round()
    for t in range(5):
        for suffix, cost_shift in zip(
            OUTCOMES, (cost_up, 0, -np.minimum(cost_down, 1)), strict=True
        ):
            columns[f"cost_{t + 1}{suffix}"] = (cost[t] * (1 + cost_shift)).round()
    return pd.DataFrame(columns, index=pd.RangeIndex(1, n + 1, name="project"))


def synthetic_portfolio(n: int, spreads: Spreads, seed: int, number: int = 0) -> Portfolio:
    shape = f"{round(spreads.low_risk_share * n)}-{spreads.low_risk}-{spreads.medium_risk}"
    table = stored_instance(
        f"portfolio-{number}-n{n}-{shape}-seed{seed}",
        lambda: synthetic_table(n, spreads, stream(seed, "portfolio", number)),
    )
    portfolio = _from_table(table, spreads)
    return replace(portfolio, budgets=portfolio.budgets * n / 41)


def read_portfolio(path: Path, spreads: Spreads) -> Portfolio:
    """A table with single or three-point estimates, or a LOGOS XML file."""
    if path.suffix.lower() != ".xml":
        return _from_table(_read_table(path), spreads)
    table, budgets, chances = read_logos(path)
    return replace(_from_table(table, spreads), budgets=budgets, chances=chances)


def _read_table(path: Path) -> pd.DataFrame:
    table = ProjectTable(path, ["npv"])
    years = {
        int(found[1] or 1): str(table.header[position]).strip()
        for name, position in table.columns.items()
        if (found := re.fullmatch(r"cost(?:y|year)?(\d*)", name))
    }
    if not years or len(years) != max(years) - min(years) + 1:
        raise table.error(table.header_row, "cost", "expected cost, or cost_1, cost_2 and so on")
    likely = {"npv": "npv"} | {f"cost_{t + 1}": years[year] for t, year in enumerate(sorted(years))}
    source = {name + end: key(header) + end for name, header in likely.items() for end in OUTCOMES}
    extremes = [header for name, header in source.items() if name not in likely]
    present = table.present([*extremes, "risk", "mandatory"], likely.values())
    source = {
        name: header for name, header in source.items() if name in likely or header in present
    }
    amounts = table.numbers(list(source.values()), [h for n, h in source.items() if "cost" in n])
    amounts.columns = list(source)
    for name, header in likely.items():
        given = [name + end for end in OUTCOMES if name + end in amounts]
        if len(given) == 2:
            raise table.error(
                table.header_row, header, "give both its extreme estimates, or neither"
            )
        worsening = (amounts[given].diff(axis=1) * (1 if name == "npv" else -1) < 0).any(axis=1)
        if worsening.any():
            row = list(table.rows)[worsening.to_numpy().argmax()]
            raise table.error(
                row, header, "it must lie between its pessimistic and optimistic values"
            )
    choices = {column: _read_choices(table, column) for column in CHOICES if column in present}
    return amounts.assign(**choices)


def _read_choices(table: ProjectTable, column: str) -> list[Any]:
    texts = {row: key(text).removesuffix("risk") for row, text in table.texts(column).items()}
    for row, text in texts.items():
        if text not in CHOICES[column]:
            expected = ", ".join(filter(None, CHOICES[column]))
            raise table.error(row, column, f"expected one of {expected}")
    return [CHOICES[column][text] for text in texts.values()]


def _from_table(table: pd.DataFrame, spreads: Spreads) -> Portfolio:
    if not all(0 <= each <= 1 for each in vars(spreads).values()):
        raise FileError("the low-risk share and the spreads must lie between 0 and 1")
    n, periods = len(table), [name for name in table if re.fullmatch(r"cost_\d+", name)]
    by_position = np.arange(n) >= round(spreads.low_risk_share * n)
    medium = (table["risk"] == "medium").to_numpy() if "risk" in table else by_position
    spread = np.where(medium, spreads.medium_risk, spreads.low_risk)

    def three_points(name: str, better: int) -> Array:
        if name + OUTCOMES[0] in table:
            return table[[name + end for end in OUTCOMES]].to_numpy(float).T
        likely = table[name].to_numpy(float)
        return likely + np.outer([-better, 0, better], spread * np.abs(likely))

    cost = np.stack([three_points(name, -1) for name in periods], axis=1)
    mandatory = np.flatnonzero(table.get("mandatory", []))
    budgets = np.outer(BUDGETS, np.ones(len(periods)))
    return Portfolio(
        table.index, three_points("npv", 1), cost, 1 * medium, mandatory, budgets, BUDGET_CHANCES
    )
