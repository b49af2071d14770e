"""Cells and sheets, and those of a text table however it was saved."""

import csv
import io
import json
import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

MAX_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 500
TOO_LONG = f"more than the limit of {MAX_ROWS:,} rows: keep only the projects"
NOTES = re.compile(r"([(\[][^()\[\]]*[)\]]\s*|\s\w\)\s*)+$")
FOOTNOTES = re.compile("[¹²³⁰⁴-⁹①-⑳*†‡§ªᵃ-ᵛᶜᶠ]")


class FileError(ValueError):
    """A file cannot be read; the message says where and why."""


def warn(message: object) -> None:
    warnings.warn(str(message), stacklevel=1)


def key(label: Any) -> str:
    """A label without its case, spacing, punctuation, footnote marks or notes in brackets."""
    bare = NOTES.sub("", unicodedata.normalize("NFKC", FOOTNOTES.sub("", str(label))))
    return re.sub(r"[\W_]", "", bare.casefold())


class Formatted(float):
    """A workbook's number, with the currency or other unit that its format shows."""

    unit: str = ""
    scaled: bool = False  # shown in thousands or millions
    summed: bool = False  # by a formula, from other cells of its column


class Doubtful(str):
    """A workbook's cell that will do as text, but not as an amount."""

    problem: str = "merged cells: give each project its own amount"
    row: int = 0  # the first of its merged range


NO_VALUE = Doubtful("=…")
NO_VALUE.problem = "a formula with no stored value: recalculate and save it in a spreadsheet"


@dataclass
class Sheet:
    """One way to read a file: a worksheet, or its text split at one delimiter."""

    file: str
    title: str
    rows: Iterator[list[Any]]
    delimiter: str = ""
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)  # from 1; struck-out ones too
    hidden_columns: set[int] = field(default_factory=set)  # from 0

    @property
    def name(self) -> str:
        return f"{self.file}, sheet {self.title}" if self.title else self.file

    def error(self, row: int, column: str | int, problem: str) -> FileError:
        return FileError(f"{self.name}, row {row}, column {column!r}: {problem}")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise FileError(f"{path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise FileError(f"{path.name} is larger than the limit of {MAX_BYTES // 10**6} MB")
    if not content.strip():
        raise FileError(f"{path.name} is empty")
    return content


def text_sheets(name: str, content: bytes, encoding: str | None, option: str) -> list[Sheet]:
    text = decode(name, content, encoding, option).lstrip("\ufeff").rstrip("\x1a")
    if re.match(r"(?i)\s*(<(!|\?xml|html|head|meta|body|style|div|table)|MIME-Version)", text):
        raise FileError(f"{name} is a web page (HTML or XML). Open it and save it as xlsx.")
    if "\0" in text:
        raise FileError(f"{name} is not a text table or a workbook. Save it as CSV or xlsx.")
    return [Sheet(name, "", _split(name, text, mark), mark) for mark in ",;\t|"]


def decode(name: str, content: bytes, encoding: str | None, option: str = "") -> str:
    """The text. `option` is the one by which the user could give the encoding, if there is one."""
    # JSON's rule knows Unicode by its byte order mark, or by its first character if that is Latin.
    marked = None if (found := json.detect_encoding(content)) == "utf-8" else found
    if not marked and (start := content[:400]).count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    advice = "save it as UTF-8" + f", or give its code page with {option}" * bool(option)
    try:
        return content.decode(codec := marked or encoding or "utf-8")
    except LookupError:
        raise FileError(f"there is no encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        lenient = content.decode("utf-8", errors="replace")
        mostly_utf_8 = len(re.findall("[^\\0-\\x7f]", lenient)) > 2 * lenient.count("\ufffd")
        if marked or encoding or mostly_utf_8:
            place = f"{name}, row {len(content[: error.start + 1].splitlines())}"
            raise FileError(f"{place}: a character is not valid {codec}: {advice}") from None
    warn(f"{name} is not UTF-8 and was read as Windows-1252. If names look wrong, {advice}.")
    return content.decode("cp1252", errors="replace")


def _split(name: str, text: str, delimiter: str) -> Iterator[list[Any]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    filled = 0
    try:
        for number, cells in enumerate(reader, start=1):
            if (filled := filled + any(cells)) > MAX_ROWS + 1 or number > 10 * MAX_ROWS:
                raise FileError(f"{name} has {TOO_LONG}")
            for column, cell in enumerate(cells, start=1):
                if ("\n" in cell or "\r" in cell) and _holds_a_row(cell, delimiter):
                    problem = "a quote opens here and swallows a row. Close or remove the quote."
                    raise FileError(f"{name}, row {number}, column {column}: {problem}")
            yield cells
    except csv.Error as error:
        raise FileError(f"{name}, row {reader.line_num}: {error}. Is a quote left open?") from None


def _holds_a_row(cell: str, delimiter: str) -> bool:
    """A quote left open, or used as a ditto or inch mark, makes one cell of the rows after it."""
    number = re.compile(r"\W*([A-Z]{3}\W*)?\d[\d\W]*([A-Z]{3}|kr\.?|zł)?")
    lines = [parts for line in cell.splitlines() if len(parts := line.split(delimiter)) > 2]
    return any(sum(bool(number.fullmatch(part)) for part in parts) > 1 for parts in lines)
