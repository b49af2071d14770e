"""Amounts of money, as people and spreadsheets write them."""

import math
import re
import unicodedata
from typing import Any

from .cells import Doubtful, FileError, Sheet, warn

Place = tuple[int, str]
SIGNS = "".join(chr(k) for k in range(0xA2, 0x20C1) if unicodedata.category(chr(k)) == "Sc")
CODES = "USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|TRY|INR|CNY|BRL|MXN|ZAR|KRW|SGD|HKD"
DOLLARS, ALONE = r"(?:US|CA|AU|NZ|HK|[ACR])?\$", "(?<![A-Z]{2})"
CURRENCY = re.compile(rf"{DOLLARS}|[{SIGNS}]|{ALONE}(?:{CODES})|zł|kr\.?(?![a-z])")
DASHES = ("-", "–", "—")
# Only signs and spaces are normalised: no mark may become a digit, as ² would.
PLAIN = str.maketrans("−－，．（）＄￥\xa0\u2007\u2009\u202f", "--,.()$¥    ")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    group, mark = f"[{thousands} '’]", re.escape(decimal)
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"(({whole})({mark}\d*)?|{mark}\d+)([eE][-+]?\d+)?")


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def readings(cell: Any) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if isinstance(cell, Doubtful):
        return {}
    if not isinstance(cell, str):
        return dict.fromkeys(NUMBER, float(cell)) if math.isfinite(cell) else {}
    sides = CURRENCY.split(cell.translate(PLAIN), maxsplit=1)
    if (text := "".join(sides).strip()) in DASHES:  # the accounting format's zero
        return dict.fromkeys(NUMBER, 0.0)
    if sum(bool(re.search(r"\d", side)) for side in sides) != 1:
        return {}
    negative = re.fullmatch(r"-(.*)|\((.*)\)|(.*\d)-", text)
    text = (negative[negative.lastindex or 0] if negative else text.removeprefix("+")).strip()
    found = {}
    for mark, pattern in NUMBER.items():
        if pattern.fullmatch(text):
            value = float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(mark, "."))
            if math.isfinite(value):
                found[mark] = -value if negative else value
    return found


def values(
    sheet: Sheet, cells: dict[Place, Any], decimal: str | None = None, options: str = ""
) -> tuple[dict[Place, float], str]:
    """The cells as numbers, and their one decimal mark: the commonest that is beyond doubt.

    `options` ends a refusal, given its place. Without it, no message names an option.
    """
    if decimal and decimal not in NUMBER:
        raise FileError(f"the decimal mark must be a point or a comma, not {decimal!r}")
    found = {place: readings(cell) for place, cell in cells.items()}
    telling = [mark for each in found.values() if len(each) == 1 for mark in each]
    mark = decimal or max(".,", key=telling.count)
    remedy = "Retype it, or use --decimal." if options else "Retype it."
    for place, cell in cells.items():
        if not found[place]:
            advice = "an amount, not a percentage" if "%" in str(cell) else "the amount alone"
            problem = getattr(cell, "problem", f"{str(cell)[:40]!r} is not a number: give {advice}")
            raise sheet.error(*place, problem + options.format(*place))
        if mark not in found[place]:
            raise sheet.error(*place, f"{cell!r} does not fit the decimal mark {mark!r}. {remedy}")
    unsure = [] if decimal or telling else [p for p in found if found[p]["."] != found[p][","]]
    for place in unsure:
        cell, (pointed, other) = cells[place], found[place].values()
        problem = f"{cell!r} is ambiguous: it may be {pointed:g} or {other:g}. {remedy}"
        # Comma-separated files, dollars and pounds go with a decimal point.
        if "€" in cell or not (sheet.delimiter == "," or re.search("[$£]", cell)):
            raise sheet.error(*place, problem)
        if "." in cell and place == unsure[0]:
            warn(sheet.error(*place, f"{problem} It is read as {pointed:g}."))
    if scaled := [place for place, cell in cells.items() if getattr(cell, "scaled", False)]:
        problem = f"shown in thousands or millions, but read in full: {cells[scaled[0]]:,.10g}"
        warn(sheet.error(*scaled[0], f"{problem}. Give the budget in full too."))
    return {place: each[mark] for place, each in found.items()}, mark
