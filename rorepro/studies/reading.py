"""The one reader for project tables: it finds the header, the names and the numbers."""

import difflib
import itertools
import math
import re
import unicodedata
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from .cells import MAX_COLUMNS, MAX_ROWS, FileError, Sheet, sheets

HEADER_WITHIN = 50
CURRENCY = re.compile(r"(?:US|CA|AU|NZ|HK|[ACR])?\$|[€£¥₹₩₺₽]|USD|EUR|GBP|CHF|JPY|CAD|AUD|zł|kr\.?")
UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
TOTALS = {"total", "totals", "grandtotal", "sum"}


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    group, mark = f"[{thousands} '’]", re.escape(decimal)
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"(({whole})({mark}\d*)?|{mark}\d+)([eE][-+]?\d+)?")


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def key(header: Any) -> str:
    """A header without its case, spacing, punctuation or unit."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", UNIT.sub("", str(header))).casefold())


class ProjectTable:
    """A table with a `project` column. `columns` maps each header's `key` to its position."""

    def __init__(self, path: Path, required: Collection[str], encoding: str | None = None) -> None:
        self.sheet, self.header_row, self.header = _find_header(path, required, encoding)
        self.columns = {key(name): k for k, name in enumerate(self.header) if key(name)}
        self.rows = self._read_rows()
        self.names = self._read_names()

    def error(self, row: int, column: str, problem: str) -> FileError:
        return FileError(f"{self.sheet.name}, row {row}, column {column!r}: {problem}")

    def _read_rows(self) -> dict[int, list[Any]]:
        rows: dict[int, list[Any]] = {}
        width = max(self.columns.values()) + 1
        for number, cells in enumerate(self.sheet.rows, start=self.header_row + 1):
            if len(rows) >= MAX_ROWS or number > 10 * MAX_ROWS:
                raise FileError(f"{self.sheet.name} has more than the limit of {MAX_ROWS:,} rows")
            cells = [_trim(cell) for cell in cells]
            if self.sheet.delimiter and any(cell != "" for cell in cells[width:]):
                problem = "more cells than the header has. Is a delimiter or a quote out of place?"
                raise FileError(f"{self.sheet.name}, row {number}, column {width + 1}: {problem}")
            if any(cell != "" for cell in cells[:width]):
                rows[number] = cells + [""] * (width - len(cells))
        if not rows:
            raise FileError(f"{self.sheet.name} has no projects below its header")
        return rows

    def _read_names(self) -> pd.Index:
        seen: dict[str, int] = {}
        for row, name in self.texts("project").items():
            if not name:
                raise self.error(row, "project", "the name is missing")
            if name in seen:
                raise self.error(row, "project", f"{name!r} is a duplicate of row {seen[name]}")
            if key(name) in TOTALS and row == next(reversed(self.rows)):
                raise self.error(row, "project", f"{name!r} looks like a sum. Remove or rename it.")
            seen[name] = row
        return pd.Index(list(seen), name="project", dtype=str)

    def cells(self, column: str) -> dict[int, Any]:
        if [key(name) for name in self.header].count(key(column)) > 1:
            raise self.error(self.header_row, column, "this column is a duplicate of another")
        return {row: cells[self.columns[key(column)]] for row, cells in self.rows.items()}

    def texts(self, column: str) -> dict[int, str]:
        def text(cell: Any) -> str:
            plain = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
            return unicodedata.normalize("NFC", re.sub(r'^="(.*)"$', r"\1", plain))

        return {row: text(cell) for row, cell in self.cells(column).items()}

    def present(self, optional: list[str], known: Collection[str]) -> list[str]:
        """Those optional columns that the table has. A misspelt one must not pass as absent."""
        absent = {key(name): name for name in optional if key(name) not in self.columns}
        for other in self.columns.keys() - {key(name) for name in [*known, *optional, "project"]}:
            close = difflib.get_close_matches(other, absent, n=1, cutoff=0.8)
            close += [each for each in absent if each.startswith(other) and len(other) > 5]
            close += [each for each in absent if sorted(each) == sorted(other)]
            if close:
                header = str(self.header[self.columns[other]])
                raise self.error(
                    self.header_row, header, f"is this meant to be {absent[close[0]]}?"
                )
        return [name for name in optional if key(name) in self.columns]

    def numbers(
        self,
        columns: list[str],
        nonnegative: Collection[str] = (),
        blank_is_zero: Collection[str] = (),
        decimal: str | None = None,
    ) -> pd.DataFrame:
        """Amounts of money, read with one decimal mark for the whole table."""
        cells = {(row, c): cell for c in columns for row, cell in self.cells(c).items()}
        self._refuse_mixed_units(columns, cells)
        readings = {place: _readings(cell) for place, cell in cells.items()}
        for (row, column), found in sorted(readings.items(), key=lambda item: item[0][0]):
            if cells[row, column] == "" and column in blank_is_zero:
                warnings.warn(str(self.error(row, column, "empty, taken as 0")), stacklevel=1)
                readings[row, column] = _readings(0)
            elif cells[row, column] == "":
                raise self.error(row, column, "the value is missing")
            elif not found:
                raise self.error(row, column, f"{str(cells[row, column])[:40]!r} is not a number")
        mark, values = decimal or self._decimal_mark(cells, readings), {}
        for (row, column), found in readings.items():
            if mark not in found:
                problem = f"{cells[row, column]!r} does not fit the table's decimal mark {mark!r}"
                raise self.error(row, column, problem)
            if found[mark] < 0 and column in nonnegative:
                raise self.error(row, column, f"{cells[row, column]} is negative")
            values[row, column] = found[mark]
        return pd.DataFrame({c: [values[row, c] for row in self.rows] for c in columns}, self.names)

    def _refuse_mixed_units(self, columns: list[str], cells: dict[tuple[int, str], Any]) -> None:
        units = {
            (self.header_row, c): UNIT.search(str(self.header[self.columns[key(c)]]))
            for c in columns
        }
        signs = {place: CURRENCY.search(str(cell)) for place, cell in cells.items()}
        for marks in (units, signs):
            found = {match[0].strip(): place for place, match in reversed(marks.items()) if match}
            if len(found) > 1:
                row, column = max(found.values())
                raise self.error(row, column, f"mixed units: {' and '.join(sorted(found))}")

    def _decimal_mark(self, cells: dict[Any, Any], readings: dict[Any, dict[str, float]]) -> str:
        telling = [mark for found in readings.values() if len(found) == 1 for mark in found]
        if telling:
            return max(".,", key=telling.count)
        for place, found in readings.items():
            # Comma-separated files, dollars and pounds go with a decimal point.
            pointed = self.sheet.delimiter == "," or re.search("[$£]", str(cells[place]))
            if found["."] != found[","] and not (pointed and "€" not in cells[place]):
                both = f"it may be {found['.']:g} or {found[',']:g}"
                problem = f"{cells[place]!r} is ambiguous: {both}. Give the mark with --decimal."
                raise self.error(place[0], place[1], problem)
        return "."


def _trim(cell: Any) -> Any:
    return cell.replace("\u200b", "").strip() if isinstance(cell, str) else cell


def _readings(cell: Any) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if not isinstance(cell, str):
        return dict.fromkeys(NUMBER, float(cell))
    text = CURRENCY.sub("", unicodedata.normalize("NFKC", cell), count=1).replace("−", "-").strip()
    negative = re.fullmatch(r"-(.*)|\((.*)\)|(.*\d)-", text)
    text = (negative[negative.lastindex or 0] if negative else text.removeprefix("+")).strip()
    found = {}
    for mark, pattern in NUMBER.items():
        if pattern.fullmatch(text):
            value = float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(mark, "."))
            if math.isfinite(value):
                found[mark] = -value if negative else value
    return found


def _find_header(
    path: Path, required: Collection[str], encoding: str | None
) -> tuple[Sheet, int, list[Any]]:
    """The first row with every required column, under whichever delimiter or sheet has one."""
    wanted = {key(name): name for name in ["project", *required]}
    complete, nearest = [], (0, f"{path.name}, row 1", set(wanted))
    for sheet in sheets(path, encoding):
        for number, cells in enumerate(itertools.islice(sheet.rows, HEADER_WITHIN), start=1):
            if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
                raise FileError(f"{sheet.name} has more than the limit of {MAX_COLUMNS} columns")
            missing = wanted.keys() - {key(cell) for cell in cells[:MAX_COLUMNS]}
            if not missing:
                complete.append((sheet, number, cells[:MAX_COLUMNS]))
                break
            if len(wanted) - len(missing) > nearest[0]:
                nearest = len(wanted) - len(missing), f"{sheet.name}, row {number}", missing
    if len(complete) > 1:
        raise FileError(
            f"{complete[0][0].name} and {complete[1][0].name} both hold projects: keep one"
        )
    if not complete:
        names = ", ".join(name for each, name in wanted.items() if each in nearest[2])
        raise FileError(
            f"{nearest[1]}: missing column {names}. The header needs {', '.join(wanted.values())}."
        )
    return complete[0]


def read_projects(
    path: Path, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """A table for Chapter 3's model, with deviations of 0 where it gives none."""
    required, optional = ["cost", "low", "high"], ["low_deviation", "high_deviation"]
    table = ProjectTable(path, required, encoding)
    columns = required + table.present(optional, required)
    projects = table.numbers(columns, ["cost", *optional], optional, decimal)
    return projects.reindex(columns=required + optional, fill_value=0.0)
