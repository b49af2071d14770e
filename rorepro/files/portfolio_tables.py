"""Chapter 4's project tables: NPVs and yearly costs, as single or three-point estimates."""

from pathlib import Path
from typing import Any

import pandas as pd

from .cells import key, warn
from .headers import Choices
from .tables import YES_OR_NO, ProjectTable

OUTCOMES = ("_pessimistic", "", "_optimistic")
ESTIMATES = [role + end for role in ("npv", "cost", r"cost_\d+") for end in OUTCOMES]
ROLES = "|".join(["project", "risk", "mandatory", *ESTIMATES])
MARKS = {"risk": {"low": "low", "medium": "medium"}, "mandatory": YES_OR_NO}


def read_estimates(path: Path, **choices: Any) -> pd.DataFrame:
    """Columns npv, cost_1 and so on; their extremes, risk and mandatory where the file has them."""
    table = ProjectTable(path, ROLES, ["npv", "cost"], Choices(**choices))
    likely = ["npv", *table.costs()]
    present = table.present([c + end for c in likely for end in OUTCOMES if end] + [*MARKS], likely)
    amounts = table.numbers(likely, [column for column in present if column not in MARKS])
    for column in amounts:
        table.refuse(amounts[column].isna(), column, "the value is missing")
    found = pd.DataFrame(index=amounts.index)
    for t, column in enumerate(["npv", *_years(table, amounts[likely[1:]])]):
        ends = [end for end in OUTCOMES if column + end in amounts]
        if len(ends) == 2:
            raise table.error(column, "give both its extreme estimates, or neither")
        points = amounts[[column + end for end in ends]]
        worsening = (points.diff(axis=1) * (-1 if t else 1) < 0).any(axis=1)
        table.refuse(worsening, column, "it must lie between its pessimistic and optimistic values")
        found[[(f"cost_{t}" if t else "npv") + end for end in ends]] = points
    marks = {column: table.marks(column, MARKS[column]) for column in MARKS if column in present}
    return table.finish(found.assign(**marks))


def _years(table: ProjectTable, costs: pd.DataFrame) -> list[str]:
    """The yearly costs' columns, in order, without one that only adds up the others."""
    years = table.costs()
    total = "cost" if "cost" in years else list(years)[-1]
    own, others = costs[total], costs.drop(columns=total)
    adds_up = ((own - others.sum(axis=1)).abs() <= (0.02 * own).clip(upper=len(years) / 2)).all()
    # In a profile such as 20/30/50 a year adds up the others too, but their shares hardly vary.
    shares = others.div(own, axis=0)
    varied = len(costs) > 2 and (shares.max() - shares.min() > 0.4).any()
    is_year = 2 in years.values() and 1 not in years.values() if total == "cost" else not varied
    if own.any() and adds_up and not is_year and key(total) not in table.chosen:
        del years[total]
        remedy = f"If it is a year's, give --column cost_N={table.header[table.position(total)]}."
        warn(table.error(total, f"it adds up the other cost columns, so it is no year. {remedy}"))
    if error := table.gap_in(list(years)):
        raise error
    if "cost" in years and len(years) > 1:
        warn(table.error("cost", "taken as the first year's. Confirm with --column cost_1=cost."))
    return list(years)
