"""Currencies, scales and percentages, as cells and headers show them."""

import re
from typing import Any

from .amounts import CURRENCY, Place, readings
from .cells import Formatted, Sheet, key, warn

SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "kr.": "kr"}
SCALES = {
    "thousands": "k|t|thousands?|tsd|1?,?000s?",
    "lakhs": "lakhs?",
    "millions": "m|mm|mn|mln|mio|mill[.]|millions?|000,000s?",
    "crores": "crores?",
    "billions": "b|bn|bln|mrd|billions?",
}
# The 8% of "NPV at 8%" is a rate, not the column's unit.
PERCENT = re.compile(r"(?i)(?<!\d)(?<!\d )(%(?!-?ile)|per ?cent(ages?)?\b|pct\b)")
# What stands before the letter of a scale in "RM k", an unknown currency, and in "Budget k¤".
BEFORE_SCALE = re.compile(r"\b([A-Z]{1,3}|R[sp]\.?) (?=[kmKM]\b)| (?=[kmKM]¤)")


def scale_of(text: str) -> str:
    """A letter is a scale only alone or beside a currency: "$m" is one, but "plan B" is none."""
    text = BEFORE_SCALE.sub("¤", CURRENCY.sub("¤", text))
    text = re.sub(r"(?i)\bin\b|[(\[\])¤;_'’]|,(?!000)", "|", text).casefold()
    words = [part.strip() for part in text.split("|")] + re.findall(r"[\w,]{3,}", text)
    return next((s for s, names in SCALES.items() for w in words if re.fullmatch(names, w)), "")


def unit_of(cell: Any) -> str:
    """The currency or other unit that a cell or a header shows."""
    found = CURRENCY.search(cell if isinstance(cell, str) else getattr(cell, "unit", ""))
    if isinstance(cell, Formatted) and not cell.scaled and cell.unit != (found[0] if found else ""):
        return cell.unit
    return SAME_CURRENCY.get(found[0], found[0]) if found else ""


def is_figure(text: str) -> bool:
    """Like $120k or 8%, but unlike $k, 000, P10, "NPV at 8%" or "2026 prices"."""
    return bool(re.match(r"\W*(?!20[1-9]\d\b)(0+\.\d|[1-9]|0\b)", CURRENCY.sub("", text)))


def _is_bare_unit(text: str) -> bool:
    """Like $k, % or "EUR million", but unlike "Tax rate (%)"."""
    return all(map(scale_of, re.findall(r"[^\W\d]{3,}", PERCENT.sub("", CURRENCY.sub(" ", text)))))


def gives_units(label: str, texts: list[str]) -> bool:
    """Whether a row has a label such as "Unit", or none, and no amount but the likes of $1,000."""
    others = [t for t in texts if not re.fullmatch(r"\s*1[, ]?000\s*", CURRENCY.sub("", t))]
    has_amounts = any(is_figure(text) or any(readings(text).values()) for text in others)
    word = key(CURRENCY.sub("", label))
    return word in ("", "unit", "units", "currency", "name", "text") and not has_amounts


def units_above(above: list[list[str]], names: int) -> dict[int, list[str]]:
    """The rows above a header that may give units, by number. `names` is the projects' column."""
    found, rows = {}, {row: texts for row, texts in enumerate(above, 1) if any(texts)}
    for row, texts in rows.items():
        bare = [_is_bare_unit(text) for k, text in enumerate(texts) if text and k != names]
        is_title = any(map(is_figure, texts)) or texts[1:] == texts[:-1]
        # Settings and notes stand higher up too, so a row there must hold little but units.
        is_plain = any(texts[2:]) and 2 * sum(bare) > len(bare)
        is_plain = is_plain and gives_units("".join(texts[names : names + 1]), texts)
        if is_plain or (bare and row == max(rows) and not is_title):
            found[row] = texts
    return found


def check_units(
    sheet: Sheet, titles: dict[Place, str], cells: dict[Place, Any], remedy: str
) -> None:
    """Columns that are added to one another must be in one unit. `remedy` ends each message."""
    for place, title in titles.items():
        if PERCENT.search(title):
            problem = (
                "holds percentages: turn them into amounts, or take the sign out if it is a note"
            )
            raise sheet.error(*place, f"{title!r} {problem}.{remedy}")
        if any(len(set(map(read, title.split("; "))) - {""}) > 1 for read in (scale_of, unit_of)):
            warn(sheet.error(*place, f"{title!r} names two units: keep one.{remedy}"))
    signs = {place: unit for place, title in titles.items() if (unit := unit_of(title))}
    scales = dict.fromkeys(signs, "ones") | {p: s for p in titles if (s := scale_of(titles[p]))}
    shown = {place: unit for place, cell in cells.items() if (unit := unit_of(cell))}
    if any(map(scale_of, set(shown.values()))):
        shown = {place: shown.get(place, "no unit") for place in cells}
    for units in (scales, signs | shown if all(map(CURRENCY.fullmatch, shown.values())) else shown):
        first = {unit: place for place, unit in reversed(units.items())}
        if len(first) > 1:
            problem = f"mixed units: {' and '.join(sorted(first))}. Convert them to one.{remedy}"
            raise sheet.error(*max(first.values()), problem)
    if (bare := titles.keys() - scales.keys()) and (scale := set(scales.values()) - {"ones"}):
        problem = f"it is taken in {min(scale)} too: add that to its header.{remedy}"
        warn(sheet.error(*min(bare), problem))
