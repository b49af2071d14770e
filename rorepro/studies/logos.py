"""The XML files in which Idaho National Laboratory's LOGOS publishes capital budgeting problems."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from ..solving.status import Array
from .cells import FileError, decode, read_bytes

# What each section may hold. Anything else would change the problem, so it is refused.
UNDERSTOOD = {
    "Sets": {"investments", "time_periods"},
    "Parameters": {"net_present_values", "costs", "available_capitals"},
    "Uncertainties": {"available_capitals"},
    "Settings": {"mandatory", "sense", "solver", "solverOptions", "tee", "workingDir"},
}


def read_logos(path: Path) -> tuple[pd.DataFrame, Array, Array]:
    """The projects, the budgets (scenarios, periods), and the scenarios' probabilities."""
    content = read_bytes(path)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", content)
    text = decode(path.name, content, declared[1].decode() if declared else None)
    try:
        root = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise FileError(f"{path.name} has XML entity declarations, which are refused") from None
    except ParseError as error:
        raise FileError(f"{path.name} is not valid XML: {error}") from None

    def fail(element: str, problem: str) -> FileError:
        return FileError(f"{path.name}, element {element}: {problem}")

    def words(element: str, required: bool = True) -> list[str]:
        found = root.findall(element)
        if len(found) > 1:
            raise fail(element, "it is given twice")
        listed = re.findall(r"[^\s,]+", "".join(found[0].itertext())) if found else []
        if required and not listed:
            raise fail(element, "it is missing or empty")
        return listed

    def amounts(element: str, *shape: int, signed: bool = False) -> Array:
        try:
            values = np.array([float(word.replace("_", "?")) for word in words(element)])
        except FileError:
            raise
        except ValueError as error:
            raise fail(element, str(error)) from None
        if not np.isfinite(values).all() or (not signed and (values < 0).any()):
            raise fail(element, "a number is negative or not finite")
        if len(values) != math.prod(shape):
            raise fail(element, f"expected {math.prod(shape)} numbers, but found {len(values)}")
        return values.reshape(shape)

    for section, known in UNDERSTOOD.items():
        if others := [each.tag for each in root.findall(f"{section}/*") if each.tag not in known]:
            raise fail(f"{section}/{others[0]}", "Chapter 4's models have nothing to match it")
    if [each.lower() for each in words("Settings/sense", required=False)] not in ([], ["maximize"]):
        raise fail("Settings/sense", "only maximize is supported")
    names = pd.Index(words("Sets/investments"), name="project")
    if names.has_duplicates:
        raise fail("Sets/investments", f"{names[names.duplicated()][0]!r} is a duplicate")
    mandatory = words("Settings/mandatory", required=False)
    if unknown := sorted(set(mandatory) - set(names)):
        raise fail("Settings/mandatory", f"{unknown[0]!r} is not among the investments")

    n, periods = len(names), len(words("Sets/time_periods", required=False)) or 1
    table = pd.DataFrame({"npv": amounts("Parameters/net_present_values", n, signed=True)}, names)
    cost = amounts("Parameters/costs", n, periods)
    if root.find("Parameters/costs").get("index", "").strip().startswith("time_periods"):
        cost = cost.reshape(periods, n).T
    table[[f"cost_{t + 1}" for t in range(periods)]] = cost
    table["mandatory"] = names.isin(mandatory)

    uncertain = "Uncertainties/available_capitals"
    if root.find(uncertain) is None:
        return table, amounts("Parameters/available_capitals", 1, periods), np.ones(1)
    chances = amounts(f"{uncertain}/probabilities", len(words(f"{uncertain}/probabilities")))
    if abs(chances.sum() - 1) > 1e-6:
        raise fail(f"{uncertain}/probabilities", f"they sum to {chances.sum():g}, not 1")
    return table, amounts(f"{uncertain}/scenarios", len(chances), periods), chances
