"""Tables of projects with two ranges, and with their chances, yearly costs and rules."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .amounts import DASHES, readings
from .cells import key, warn
from .headers import Choices
from .tables import RULES, YES_OR_NO, ProjectTable, plain
from .units import PERCENT

DEVIATIONS = ["low_deviation", "high_deviation"]
ROLES = r"project|cost|cost_\d+|low|high|low_deviation|high_deviation|success"
CHANCE = "(p|pr|prob|probability|chances?|likelihood)"
KIND = "(technical(and)?(regulatory)?)?"
SUCCESS = re.compile(rf"{CHANCE}?(of)?{KIND}success({CHANCE}|rate)?|(?!pr?$){CHANCE}|pos|ptr?s")


def read_projects(
    path: Path,
    encoding: str | None = None,
    decimal: str | None = None,
    *,
    extras: bool = False,
    **choices: Any,
) -> pd.DataFrame:
    """A table for Chapter 3's model: (projects, 5), with deviations of 0 where it gives none.

    The `choices` are `sheet`; `keep` and `skip`, which list rows by name or number; and `columns`,
    a dictionary or "role=header" texts. With `extras`, the file's `success`, `cost_1` and so on,
    `mandatory`, `requires` and `exclusive` are read too. `attrs` has the `sheet`, and the `rows`.
    """
    required, roles = ["cost", "low", "high"], "|".join([ROLES, *RULES])
    table = ProjectTable(path, roles, required, Choices(encoding, decimal, **choices))
    present, years = table.present(DEVIATIONS, required), [k for k in table.costs() if k != "cost"]
    costs = ["cost"] if "cost" in table.columns else years
    if error := table.gap_in(costs):
        raise error
    years = years if extras and not table.gap_in(years) else []
    has_chances = extras and _find_success(table)
    amounts = table.numbers([*costs, "low", "high"], present + years)
    for column in amounts:
        table.doubt(amounts[column].isna(), column, "empty, taken as 0")
    projects = (amounts := amounts.fillna(0)).reindex(columns=required + DEVIATIONS, fill_value=0.0)
    projects["cost"] = amounts[costs].sum(axis=1)
    if (
        len(present) == 1
        and key(absent := DEVIATIONS[present == DEVIATIONS[:1]]) not in table.chosen
    ):
        warn(f"{path.name}: there is no column {absent!r}, so it is taken as 0. See --column.")
    problem = "{} is above high (--column low=HEADER --column high=HEADER can swap them)"
    table.doubt(projects["low"] > projects["high"], "low", problem)
    if years:
        projects[[f"cost_{t + 1}" for t in range(len(years))]] = amounts[years]
        apart = (projects["cost"] - amounts[years].sum(axis=1)).abs() > 0.005 * projects["cost"]
        table.doubt(apart, costs[0], "{} is not the years' sum, which --column cost= would use")
    if has_chances:
        projects["success"] = _chances(table)
    for role in (each for each in RULES if extras and each in table.columns):
        read = {"requires": _requirements, "exclusive": _labels}.get(role)
        projects[role] = read(table) if read else table.marks(role, YES_OR_NO)
    return table.finish(projects)


def _find_success(table: ProjectTable) -> bool:
    """Under its other names. Notes count here, as "Probability (failure)" is none of them."""
    if "success" not in [*table.chosen, *table.columns]:
        for name, positions in list(table.columns.items()):
            title = PERCENT.sub("", str(table.header[positions[0]]).lower())
            whole = name if re.search("success|^pos|^ptr?s", name) else title.replace("in ", "")
            if SUCCESS.fullmatch(re.sub(r"[\W\d_]", "", whole)):
                table.columns["success"] = table.columns.get("success", []) + positions
    table.used.update(table.columns.get("success", []))
    return "success" in table.columns


def _chances(table: ProjectTable) -> pd.Series:
    texts, title, option = table.texts("success"), table.title("success"), " or --column success="
    if re.search("(?i)fail|unsucc|no.?succ", title):
        raise table.error(title, "give the chance of success instead, or use --column success=")
    given = texts.map(lambda text: min(readings(text.strip("% ")).values(), default=np.nan))
    wrong = ~given.between(0, 100) | texts.isin(DASHES)
    table.refuse(wrong, "success", "{} is not a chance from 0 to 100%", option)
    signed, in_percent = texts.str.contains("%"), bool(PERCENT.search(title))
    small = given.between(0, 1, "neither" if given.max() > 1 else "right")
    problem = "the scale of {} is ambiguous: write 60%, or 0.6 with no % in the header"
    table.refuse(~signed & (small if in_percent else given > 1), "success", problem, option)
    return given.mask(signed | in_percent, given / 100)


def _requirements(table: ProjectTable) -> pd.Series:
    known, empty = {plain(name): name for name in table.texts("project")}, ("", *DASHES)
    listed = table.texts("requires").map(lambda text: map(plain, text.split(";")))
    listed = listed.map(lambda names: [name for name in names if name not in empty])
    unknown = listed.map(lambda names: not all(name in known for name in names))
    problem = "{} has a name that is no project's. Semicolons part the names"
    table.refuse(unknown, "requires", problem, " or --column requires=")
    return listed.map(lambda names: tuple(known[name] for name in dict.fromkeys(names)))


def _labels(table: ProjectTable) -> pd.Series:
    spellings, texts = dict.fromkeys(DASHES, ""), table.texts("exclusive")
    problem = "{} is no label, or several: give rivals the same one, and leave the others empty"
    wrong = texts.str.fullmatch("no|none|false|0|n/a|.*;.*", case=False)
    table.refuse(wrong, "exclusive", problem, " or --column exclusive=")
    labels = texts.map(lambda text: spellings.setdefault(plain(text).casefold(), text))
    table.doubt(~labels.duplicated(keep=False) & (labels != ""), "exclusive", "no rival has {} too")
    return labels
