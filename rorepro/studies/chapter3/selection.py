"""Chapter 3's experiments, on tables of projects with a low and a high range."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...files.sources import stored_instance
from ...models.feasible import FeasibleSet, Knapsack
from ...models.multirange.best_plan import (
    maximize_worst_case,
    maximize_worst_case_grid,
    worst_values,
)
from ...models.multirange.ranking import (
    assign_greedily,
    place_counts,
    ranking_scores,
    robust_ranking,
)
from ...models.multirange.tables import distinct_rows
from ...models.multirange.uncertainty import MultiRange
from ...models.nominal import maximize_nominal
from ...models.result import Result, plan_of
from ...solving.knapsack import most_items
from ...solving.status import GAP, Array
from ..simulation import gain, stream

NOMINAL, DEVIATION = ["low", "high"], ["low_deviation", "high_deviation"]
CRITERIA = {"density": "(a)", "npv": "(b)"}


def random_projects(n: int, random: np.random.RandomState) -> pd.DataFrame:
    """The recipe of Section 3.4.2."""
    cost = random.uniform(80, 120, n)
    low, high = random.uniform(0.5, 2.5, n) * cost, random.uniform(2, 3.5, n) * cost
    projects = pd.DataFrame({"cost": cost, "low": low, "high": high}).round(4)
    projects[DEVIATION] = (0.2 * projects[NOMINAL]).round(5)
    return projects.set_axis(pd.RangeIndex(1, n + 1, name="project"))


def data_set(number: int, n: int, seed: int) -> pd.DataFrame:
    """One of the chapter's tables of n projects: cost, low, high and their two deviations."""
    name = f"selection-{number}-n{n}-seed{seed}"
    return stored_instance(name, lambda: random_projects(n, stream(seed, "selection", number)))


def discounted(projects: pd.DataFrame, rate: float) -> pd.DataFrame:
    """The projects with their cash flows discounted by one period."""
    return projects.assign(**{name: projects[name] / (1 + rate) for name in NOMINAL + DEVIATION})


def cash_flows(projects: pd.DataFrame, gamma_low: float, gamma: float | None) -> MultiRange:
    """The projects' two ranges, of which only the low one is limited."""
    return MultiRange(projects[NOMINAL], projects[DEVIATION], [gamma_low, len(projects)], gamma)


def _plans(projects: pd.DataFrame, budget: float | FeasibleSet) -> FeasibleSet:
    cost = projects["cost"].to_numpy()
    return budget if isinstance(budget, FeasibleSet) else Knapsack(cost, budget)


def select(
    projects: pd.DataFrame,
    budget: float | FeasibleSet,
    gamma_low: int,
    gamma: int | None,
    solver: str = "auto",
    time_limit: float | None = None,
) -> tuple[Result, pd.DataFrame]:
    """The robust plan, and what happens to each funded project in its worst case."""
    cash = cash_flows(projects, gamma_low, gamma)
    result = maximize_worst_case(cash, _plans(projects, budget), "auto", solver, time_limit)
    worst = cash.worst_case(plan_of(result))
    nominal = projects["low"].where(worst.ranges == 0, projects["high"])
    columns = {
        "cost": projects["cost"],
        "range": worst.ranges.map(dict(enumerate(NOMINAL))),
        "deviates": worst.coefficients < nominal,
        "value": worst.coefficients,
    }
    return result, pd.DataFrame(columns)[result.x > 0]


def most_affordable(projects: pd.DataFrame, budget: float) -> int:
    """No plan funds more projects than this, so larger budgets of uncertainty change nothing."""
    return int(most_items(projects["cost"].to_numpy(), budget * (1 + GAP)))


def expected_value_plan(
    projects: pd.DataFrame,
    budget: float | FeasibleSet,
    chance_low: float | Array,
    time_limit: float | None = None,
) -> Array:
    """The plan, (n,), with the highest expected revenue."""
    values = chance_low * projects["low"] + (1 - chance_low) * projects["high"]
    plans = _plans(projects, budget)
    if isinstance(plans, Knapsack) and len(plans.cost) == 1:
        return maximize_nominal(values.to_numpy(), plans, time_limit)
    certain = projects.assign(low=values, high=values)
    return plan_of(select(certain, plans, 0, 0, "auto", time_limit)[0])


@dataclass(frozen=True)
class Futures:
    """Each project falls low with probability `chance_low`, then uniformly within its range."""

    count: int
    chance_low: float | Array
    seed: int
    # If True, a project lands at one end of its range or the other.
    at_ends: bool = False
    # The share of each project's luck that comes from one normal factor, common to all.
    correlation: float = 0.0

    def revenues(self, projects: pd.DataFrame, plans: Sequence[Array] | Array) -> Array:
        """A row of revenues per plan. All plans, in all calls, meet the same futures."""
        if self.count < 2 or not 0 <= np.min(self.chance_low) <= np.max(self.chance_low) <= 1:
            raise ValueError("simulation needs at least 2 futures, and a probability from 0 to 1")
        random, n = stream(self.seed, "futures"), len(projects)
        nominal, deviation = projects[NOMINAL].to_numpy().T, projects[DEVIATION].to_numpy().T
        parts, block = [], max(1, 2_000_000 // n)
        for start in range(0, self.count, block):
            size = min(block, self.count - start), n
            luck, place = random.uniform(size=size), random.uniform(-1, 1, size)
            if rho := self.correlation:
                common = rho**0.5 * random.normal(size=(size[0], 1))
                luck = special.ndtr(common + (1 - rho) ** 0.5 * special.ndtri(luck))
            low = luck < np.asarray(self.chance_low)
            place = np.sign(place) if self.at_ends else place
            flows = np.where(low, *nominal) + place * np.where(low, *deviation)
            parts.append(np.asarray(plans) @ flows.T)
        return np.hstack(parts)


def robust_grid(
    projects: pd.DataFrame,
    budget: float | FeasibleSet,
    levels: Iterable[int] | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
) -> pd.DataFrame:
    """The optimal plan for every pair (Γ, Γ_l) of the levels, by default 0 to n."""
    levels = list(range(len(projects) + 1) if levels is None else levels)
    nominal, deviation = projects[NOMINAL].to_numpy(), projects[DEVIATION].to_numpy()
    plans = _plans(projects, budget)
    results = maximize_worst_case_grid(
        nominal, deviation, plans, levels, levels, solver, time_limit
    )
    rows = [(*pair, plan_of(r), r.value, r.status, r.solver) for pair, r in results.items()]
    columns = ["Γ", "Γ_l", "plan", "worst case", "status", "solver"]
    return pd.DataFrame(rows, columns=columns)


def scored(projects: pd.DataFrame, plans: pd.DataFrame, futures: Futures) -> pd.DataFrame:
    """The table of plans, with each one's simulated revenue summarised."""
    distinct, which = distinct_rows(np.stack(plans["plan"].tolist()))
    revenues = futures.revenues(projects, distinct)
    first, fifth = np.percentile(revenues, [1, 5], axis=1)
    mean, deviation = revenues.mean(axis=1), revenues.std(axis=1, ddof=1)
    columns = {"first": first, "fifth": fifth, "mean": mean, "std": deviation}
    return plans.assign(**{name: values[which] for name, values in columns.items()})


def budget_table(grid: pd.DataFrame, column: str, most: int) -> pd.DataFrame:
    """One column of a grid laid out as in Tables 3.1 to 3.3, with levels from `most` up as one."""
    table = grid.pivot(index="Γ", columns="Γ_l", values=column).loc[:most, :most]
    names = {level: f"≥ {level}" if level == most else f"= {level}" for level in table.index}
    rows = pd.Index([name.removeprefix("= ") for name in names.values()], name="Γ")
    return table.set_axis(rows).set_axis([f"Γ_l {name}" for name in names.values()], axis=1)


def distinct_plans(projects: pd.DataFrame, grid: pd.DataFrame) -> pd.DataFrame:
    """Each plan of a scored grid once, numbered, with the first pair of budgets that gives it."""
    funded = grid["plan"].map(lambda x: tuple(projects.index[x > 0]))
    plans = grid.assign(funded=funded, pairs=funded.map(funded.value_counts().get))
    plans = plans.drop_duplicates("funded")
    return plans.set_axis(pd.RangeIndex(1, len(plans) + 1, name="Plan"))


def explorer_states(
    projects: pd.DataFrame, grid: pd.DataFrame, plain: Array, futures: Futures
) -> tuple[pd.DataFrame, list[dict[str, Array]]]:
    """For `Page.explorer`: each pair of a scored grid, beside the expected-value plan `plain`."""

    def names(x: Array) -> str:
        funded = projects.index[x > 0].astype(str)
        return (", ".join(funded[:40]) or "none") + f" and {len(funded) - 40} more" * (
            len(funded) > 40
        )

    distinct, which = distinct_rows(np.stack(grid["plan"].tolist()))
    *robust, expected = futures.revenues(projects, [*distinct, plain])
    columns = {
        "Funded projects": grid["plan"].map(names),
        "Worst case": grid["worst case"],
        "Mean": grid["mean"],
        "5th percentile": grid["fifth"],
        "Expected-value plan's mean": expected.mean(),
        "Its 5th percentile": np.percentile(expected, 5),
    }
    revenues = [{"Robust plan": robust[k], "Expected-value plan": expected} for k in which]
    return grid[["Γ", "Γ_l"]].assign(**columns), revenues


def heuristic_grid(
    projects: pd.DataFrame, budget: float, grid: pd.DataFrame, criterion: str, stop: bool = False
) -> pd.DataFrame:
    """The ranking's plan for each pair of a grid, with its exact worst case.

    "By place" values each funded project at the cash flow by which it got its place in the list.
    """
    cost = projects[["cost"]].to_numpy()
    nominal, deviation = (projects[each].to_numpy()[:, :, None] for each in (NOMINAL, DEVIATION))
    scores = ranking_scores(cost, nominal, deviation, criterion)
    budgets = grid[["Γ_l", "Γ"]].to_numpy()
    flows, n = ranking_scores(0 * cost, nominal, deviation, "npv"), len(cost)
    rankings = np.array([robust_ranking(scores, *pair) for pair in budgets.tolist()])
    # Many pairs of budgets share a ranking.
    distinct, which = distinct_rows(rankings)
    funded = [
        assign_greedily(each, cost, np.array([budget]), stop)[:, 0] for each in distinct.tolist()
    ]
    plans = [funded[k] for k in which]
    ends = np.cumsum([place_counts(n, *pair) for pair in budgets.tolist()], axis=1)
    placed_by = (np.arange(n)[:, None] >= ends[:, None, :3]).sum(axis=2)
    by_place = (flows[placed_by, rankings] * np.take_along_axis(np.array(plans), rankings, 1)).sum(
        axis=1
    )
    worst = worst_values(nominal[:, :, 0], deviation, np.array(plans), budgets[:, ::-1])
    return grid[["Γ", "Γ_l"]].assign(**{"plan": plans, "worst case": worst, "by place": by_place})


def ranking_measures(best: pd.DataFrame, ranked: pd.DataFrame, objective: str) -> dict[str, float]:
    """A ranking's scored grid against the optimal one, as in Tables 3.4 and 3.5."""

    def gains(ours: str, theirs: str) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            found = gain(ranked[ours].to_numpy(), best[theirs].to_numpy())
        return np.where(np.isnan(found), 0, found)

    # A score by place can overstate the plan's worth and exceed the optimum, which is no loss.
    loss = np.maximum(-gains(objective, "worst case"), 0)
    mean, spread = (np.abs(gains(name, name)) for name in ("mean", "std"))
    missed = loss > 100 * GAP
    return {
        "loss %": loss.mean(),
        "loss % when missed": loss[missed].mean() if missed.any() else np.nan,
        "optimal": int((~missed).sum()),
        "mean %": mean.mean(),
        "st. dev. %": spread.mean(),
    }


def heuristic_quality(
    projects: pd.DataFrame, budget: float, futures: Futures, solver: str = "auto"
) -> pd.Series:
    """One data set's row of Tables 3.4 and 3.5."""
    best = scored(projects, robust_grid(projects, budget, solver=solver), futures)
    row: dict[str, float] = {"pairs": len(best)}
    for criterion, letter in CRITERIA.items():
        ranked = scored(projects, heuristic_grid(projects, budget, best, criterion), futures)
        row |= {f"{letter} {k}": v for k, v in ranking_measures(best, ranked, "worst case").items()}
    return pd.Series(row, dtype=object)


def spanning_interval(nominal: Array, deviation: Array) -> tuple[Array, Array]:
    """The bottom and the midpoint, each (n,), of one interval over all of a project's ranges."""
    bottom, top = (nominal - deviation).min(axis=1), (nominal + deviation).max(axis=1)
    return bottom, (bottom + top) / 2


def one_range_plans(projects: pd.DataFrame, budget: float, gammas: Iterable[int]) -> pd.DataFrame:
    """Bertsimas-Sim plans for one interval per project that spans both its ranges."""
    nominal, deviation = projects[NOMINAL].to_numpy(), projects[DEVIATION].to_numpy()
    bottom, centre = spanning_interval(nominal, deviation)
    middle, half = (np.c_[each, each] for each in (centre, centre - bottom))
    plans = Knapsack(projects["cost"].to_numpy(), budget)
    results = maximize_worst_case_grid(middle, half, plans, gammas, [0])
    rows = [(gamma, plan_of(r), r.value, r.solver) for (gamma, _), r in results.items()]
    return pd.DataFrame(rows, columns=["Γ", "plan", "worst case", "solver"])


def spread_levels(top: int, count: int) -> list[int]:
    """At most `count` whole numbers, evenly spread from 0 to `top`."""
    return sorted({round(level) for level in np.linspace(0, top, count)})


def phased_projects(n: int, phases: int, seed: int) -> pd.DataFrame:
    """Synthetic projects whose costs grow by phase and whose cash comes mostly at the end."""

    def make() -> pd.DataFrame:
        random, rows = stream(seed, "phases"), []
        for project, phase in itertools.product(range(1, n + 1), range(1, phases + 1)):
            cost = phase * random.uniform(15, 35)
            scale = cost * (phases if phase == phases else 0.2)
            rows.append(
                (
                    project,
                    phase,
                    cost,
                    scale * random.uniform(0.2, 1),
                    scale * random.uniform(1.2, 2),
                )
            )
        return (
            pd.DataFrame(rows, columns=["project", "phase", "cost", *NOMINAL])
            .set_index("project")
            .round(4)
        )

    return stored_instance(f"phases-n{n}-s{phases}-seed{seed}", make)
