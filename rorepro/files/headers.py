"""Which sheet and row hold a table's header, and which column is which."""

import itertools
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .amounts import CURRENCY, readings
from .cells import MAX_COLUMNS, FileError, Sheet, key, warn
from .units import scale_of
from .workbooks import sheets

HEADER_WITHIN = 50
COST = r"cost(?:f?y|year)?(\d*)"
# A sheet, its rows down to the header, and the positions of each key.
Header = tuple[Sheet, list[list[Any]], dict[str, list[int]]]


class Choices(NamedTuple):
    """What the user has settled. Rows go by name or number, and columns as in "role=header"."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    keep: Collection[str | int] = ()
    skip: Collection[str | int] = ()
    columns: Mapping[str, str] | Collection[str] | None = None

    def headers(self, roles: str) -> dict[str, str]:
        """The header that the user gave each role, or "" for none. `roles` is a pattern."""
        given, found = self.columns or (), dict[str, str]()
        for text in map("=".join, given.items()) if isinstance(given, Mapping) else given:
            role, equals, header = text.partition("=")
            usual = re.sub("^cost(f?y|year)", "cost", key(role))
            if not equals or key(role) in found or not re.fullmatch(roles.replace("_", ""), usual):
                known = roles.replace(r"\d+", "N").replace("|", ", ")
                raise FileError(f"column {role!r}: give ROLE=HEADER, once for a role among {known}")
            found[key(role)] = header.strip()
        return found


def _positions(header: list[Any], chosen: dict[str, str]) -> dict[str, list[int]]:
    """Where each key is. Notes that are no units tell apart such as Cost (2026) and Cost (2027)."""
    titles, keys = [" ".join(str(cell).split()) for cell in header], list(map(key, header))
    found: dict[str, list[int]] = {}
    for role, title in (each for each in chosen.items() if each[1]):
        exact = [k for k, each in enumerate(titles) if each == title]
        found[role] = exact or [k for k, each in enumerate(keys) if each == key(title) != ""]
    taken = set(itertools.chain(*found.values()))
    for k, name in enumerate(keys):
        if name and keys.count(name) > 1:
            words = re.findall(r"[^\W_]+", CURRENCY.sub(" ", titles[k]))
            name = key("".join(word for word in words if not scale_of(word)))
        if name and name not in chosen and k not in taken:
            found.setdefault(name, []).append(k)
    return {name: positions for name, positions in found.items() if positions}


def _has_numbers(cells: list[Any]) -> bool:
    """Whether a row could be a project's."""
    numbers = sum(any(readings(cell).values()) for cell in cells)
    return numbers > 1 or (numbers == 1 and len(cells) > 2 and len(set(cells) - {""}) > 1)


def find_header(path: Path, user: Choices, required: list[str], chosen: dict[str, str]) -> Header:
    """The first row with the required columns, on whichever sheet has one."""
    every, title = sheets(path, user.encoding, "--encoding"), user.sheet
    wanted = {role: role for role in ["project", *required]}
    wanted |= {role: repr(header) for role, header in chosen.items() if header}
    if not (titled := [s for s in every if (title or s.title).casefold() == s.title.casefold()]):
        titles = ", ".join(repr(each.title) for each in every if each.title) or "none"
        raise FileError(f"{path.name} has no sheet {title!r}. Its sheets: {titles}.")
    complete, tables, nearest = [], list[Sheet](), (list(wanted), f"{path.name}, row 1")
    for sheet in titled:
        rows = []
        for cells in itertools.islice(sheet.rows, HEADER_WITHIN):
            if any(cells[MAX_COLUMNS:]):
                raise FileError(f"{sheet.name} has more than the limit of {MAX_COLUMNS} columns")
            rows.append(cells[:MAX_COLUMNS])
            columns = _positions(rows[-1], chosen)
            yearly = not chosen.get("cost") and any(re.fullmatch(COST, name) for name in columns)
            if not (missing := [k for k in wanted if k not in [*columns, "cost" * yearly]]):
                complete.append((sheet, rows, columns))
                break
            if len(missing) < len(nearest[0]):
                nearest = missing, f"{sheet.name}, row {len(rows)}"
        if sheet.title and rows and (not missing or any(map(_has_numbers, rows))):
            tables.append(sheet)
    if not complete:
        names, remedy = ", ".join(map(wanted.__getitem__, nearest[0])), f"{nearest[0][0]}=HEADER"
        raise FileError(f"{nearest[1]}: missing column {names}. Name it with --column {remedy}.")
    if len(visible := [each for each in complete if title or not each[0].hidden]) != 1:
        names = " and ".join(each[0].name for each in (visible or complete)[:2])
        problem = "both hold projects" if visible else "holds the projects, but is hidden"
        raise FileError(f"{names} {problem}. Choose with --sheet NAME.")
    for sheet in (each for each in tables if each is not visible[0][0]):
        warn(f"{sheet.name} may hold projects too, but was passed over. Choose with --sheet NAME.")
    sheet, rows, _ = visible[0]
    for row in (k + 1 for k, cells in enumerate(rows[:-1]) if _has_numbers(cells)):
        warn(f"{sheet.name}, row {row}: passed over. If it is a project, move it below the header.")
    return visible[0]
