"""The cells of a CSV, TSV or xlsx file, however it was saved."""

import codecs
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MAX_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 500
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class FileError(ValueError):
    """A file cannot be read; the message says where and why."""


@dataclass
class Sheet:
    """One way to read a file: a worksheet, or its text split at one delimiter."""

    name: str
    delimiter: str
    rows: Iterator[list[Any]]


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


def sheets(path: Path, encoding: str | None = None) -> list[Sheet]:
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(path.name, content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(f"{path.name} is an old or password-protected workbook: save it as xlsx")
    text = decode(path.name, content, encoding).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise FileError(f"{path.name} is not a text table or an xlsx workbook")
    if max(text.count("\n"), text.count("\r")) > 10 * MAX_ROWS:
        raise FileError(f"{path.name} has more than the limit of {MAX_ROWS:,} rows")
    return [Sheet(path.name, mark, _split(path.name, text, mark)) for mark in ",;\t|"]


def decode(name: str, content: bytes, encoding: str | None) -> str:
    marked = next((codec for mark, codec in MARKS.items() if content.startswith(mark)), None)
    if not marked and content[:400].count(0) > len(content[:400]) // 4:
        marked = (
            "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
        )
    try:
        return content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise FileError(f"there is no encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        lenient = content.decode("utf-8", errors="replace")
        mostly_utf_8 = len(re.findall("[^\\0-\\x7f]", lenient)) > 2 * lenient.count("\ufffd")
        if marked or encoding or mostly_utf_8:
            row, codec = content[: error.start].count(b"\n") + 1, marked or encoding or "utf-8"
            raise FileError(f"{name}, row {row}: a character is not valid {codec}") from None
    warnings.warn(
        f"{name} is not UTF-8 and was read as Windows-1252. If names look wrong, give its "
        "code page with --encoding, or save it as UTF-8.",
        stacklevel=1,
    )
    return content.decode("cp1252", errors="replace")


def _split(name: str, text: str, delimiter: str) -> Iterator[list[Any]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise FileError(f"{name}, row {reader.line_num}: {error}") from None


def _worksheets(name: str, content: bytes) -> list[Sheet]:
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[Any]]:
        try:
            sheet.reset_dimensions()
            for row in sheet.iter_rows():
                yield [_as_shown(cell) for cell in itertools.islice(row, MAX_COLUMNS + 1)]
        except Exception as error:  # openpyxl raises many kinds on a damaged sheet
            raise FileError(f"{name} is damaged: {error}") from None

    try:
        with (
            zipfile.ZipFile(io.BytesIO(content)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(
                    f"it unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
                )
            for part in archive.namelist():
                with archive.open(part) as file:
                    if b"<!ENTITY" in file.read(1_000_000).replace(b"\0", b""):
                        raise ValueError("it holds XML entity declarations, which are refused")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception as error:
        raise FileError(f"{name} cannot be read as an xlsx workbook: {error}") from None
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return [Sheet(f"{name}, sheet {sheet.title}", "", rows(sheet)) for sheet in visible]


def _as_shown(cell: Any) -> Any:
    """A cell's value, with the zeros of a name like 007 and the sign of a percentage kept."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if re.fullmatch("00+", cell.number_format) and value % 1 == 0:
        return str(int(value)).zfill(len(cell.number_format))
    return f"{100 * value:g}%" if cell.number_format.endswith("%") else value
