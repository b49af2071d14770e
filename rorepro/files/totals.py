"""Rows that only add up others. Arithmetic marks one only where chance cannot explain it."""

import bisect
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from .cells import FOOTNOTES

WORD = rf"(totals?|totale|sum|summe|somme|suma|gesamt|toplam){FOOTNOTES.pattern}*"
# "Total: North" is a sum's name, but "Total station" may be a project's.
SURE = rf"^\W*{WORD}(\W*$| ?[:(\[]| [-–—] | (for|of) )|\stotal{FOOTNOTES.pattern}*\W*$"
# A workbook's raised footnote is read as a plain digit.
SURE += rf"|\b(sub|grand|sous)[- ]?totals?{FOOTNOTES.pattern}*\d?\b"
GROUP = r"all( \w+)?|overall|portfolio|budget|(phase|group) ?\w?"
TOTAL = re.compile(SURE, re.IGNORECASE)
HINT = re.compile(rf"\b({WORD}\d?|(?P<mean>average|avg|mean))\b|^({GROUP})$", re.IGNORECASE)
# A match marks a total if luck would give it less often than LUCK, or than COVERING where totals
# cover every row. It earns a warning up to DOUBT. A name that hints at a total counts as one more
# coincidence, of chance HINTED.
LUCK, COVERING, DOUBT, HINTED = 1e-4, 1e-3, 0.2, 8e-4


class Chain(NamedTuple):
    """Runs of rows, one after another, that each end in their sum."""

    chance: float
    first: int  # where the first run starts
    start: int  # where the last one does
    own: float  # the last one's chance


class Totals:
    """`found` maps each total to the ends of what it adds up. `doubtful` rows may be totals."""

    def __init__(self, table: pd.DataFrame, names: pd.Series, named: set[int], kept: set[int]):
        """NaN is an empty cell. `named` rows are no projects, whatever they add up; `kept` are."""
        self.rows = dict(zip(table.index, map(tuple, table.to_numpy().tolist()), strict=True))
        self.filled = dict(zip(table.index, filled := table.fillna(0).to_numpy(), strict=True))
        # For sorting, as NaN has no order.
        self.order = dict(zip(table.index, map(tuple, filled.tolist()), strict=True))
        self.names, self.hints = names.to_dict(), names.map(HINT.search).to_dict()
        self.named, self.kept, self.copies = named, kept, Counter(self.rows.values())
        # Good and Turing's estimate of the chance that a project is like no other.
        self.novelty = (1 + list(self.copies.values()).count(1)) / (1 + len(table))
        self.found, self.doubtful = dict[int, tuple[int, int]](), set[int]()
        self.units = [min(_step(column), 1) for column in filled.T]
        # A column that follows from the earlier ones is no further evidence.
        rest = np.abs(np.diagonal(np.linalg.qr(filled, "r"))) / len(table) ** 0.5
        self.free = [k for k, each in enumerate(rest) if each > self.units[k] / 2]
        # Runs are found by bisection, in a column whose sums only grow.
        self.guide = np.argmax((filled >= 0).all(axis=0) * (1 + (filled > 0).sum(axis=0)))

    def find(self, categories: list[dict[int, str]]) -> None:
        known = -1
        while known < len(self.found):  # totals of totals come to light in the next round
            known, self.doubtful = len(self.found), set()
            for step in (1, -1):
                self._find_runs([row for row in self.rows if row not in self.found][::step])
            for category in categories:
                self._find_by_category(category)

    def _find_runs(self, rows: list[int]) -> None:
        """Totals of the rows just before them. A chain of such runs pools its evidence."""
        plain = [row for row in rows if row not in self.named]
        sums = np.cumsum([np.zeros(len(self.units)), *map(self.filled.get, plain)], axis=0)
        guide, end, since = sums[:, self.guide].tolist(), 0, 0
        chains: dict[tuple[int, bool], Chain] = {}  # by their end, and whether their names hint
        for row in rows:
            near = bisect.bisect(guide, guide[end] - self.filled[row][self.guide], hi=end)
            is_mean = (hint := self.hints[row]) and hint["mean"]
            for start in sorted({0, since, near - 1, near} - {-1, end}):
                total = (sums[end] - sums[start]) / (end - start if is_mean else 1)
                if (match := self._matches(row, total, end - start)) and row in self.named:
                    self.found.setdefault(row, (plain[start], plain[end - 1]))
                elif match:
                    # A run could start anywhere. But few rows are as large as all others together.
                    places = len(plain) if start else 0.5 ** (end - 1) if row == plain[-1] else 1
                    chance, first, *_ = chains.get((start, not hint), (places, start))
                    own = self._chance(row, total, plain[max(start, end - 20) : end])
                    chain = Chain(chance * own, int(first), start, own)
                    chains[end + 1, not hint] = min(chain, chains.get((end + 1, not hint), chain))
            end += row not in self.named
            since = end if hint or row in self.named else since
        # A grand total of half of everything confirms subtotals that cover the whole table.
        halved, seen = any(self._matches(row, sums[-1] / 2, end) for row in self.named), set()
        repeats = max(self.copies.values()) > 2  # so that twins beside a subtotal may be projects
        for (end, kind), chain in reversed(chains.items()):
            covers = (chain.first, end) == (0, len(plain))
            sure = chain.chance < LUCK or (covers and (halved or chain.chance < COVERING))
            confirmed = covers or not repeats  # or else by a strong link further on
            while (sure or chain.chance < DOUBT) and (end, kind) in chains and end not in seen:
                link = chains[end, kind]
                confirmed = confirmed or link.own < 0.01
                twin = (link.own, link.start) == (1, end - 2)
                self.doubtful.add(plain[end - 1])
                if sure and confirmed and not (twin and (repeats or not covers)):
                    self.found[plain[end - 1]] = plain[link.start], plain[end - 2]
                seen.add(end)
                end = link.start

    def _find_by_category(self, category: dict[int, str]) -> None:
        """Totals of the rows that share an entry in another column, wherever those rows stand."""
        left = sorted(self.rows.keys() - self.found.keys(), key=self.order.__getitem__)
        members: dict[str, list[int]] = {}
        for row in (row for row in left if category[row] and row not in self.named):
            members.setdefault(category[row], []).append(row)
        for entry, rows in members.items() if len(members) <= 50 else ():
            whole = np.sum([self.filled[row] for row in rows], axis=0)
            near = bisect.bisect(left, tuple(whole), key=self.order.__getitem__)
            for row in {*left[max(near - 1, 0) : near + 1], rows[-1]}:
                parts, total = sorted(set(rows) - {row}), whole - self.filled[row] * (row in rows)
                if parts and self._matches(row, total, len(parts)):
                    places = HINTED if self.names[row] == entry else len(left) * len(members)
                    if row in self.named or self._chance(row, total, parts) * places < LUCK:
                        self.found[row] = parts[0], parts[-1]

    def _matches(self, row: int, total: np.ndarray, count: int) -> bool:
        """Exactly, or as nearly as parts do that were rounded after they were added."""
        most = 0.05 if row in self.named else 0.02  # of the amount; a name makes luck less likely
        for amount, each, unit in zip(self.rows[row], total.tolist(), self.units, strict=True):
            rounding = min(0.75 * unit * (count + 1) ** 0.5, most * abs(amount))
            if abs(amount - each) > rounding + 1e-9 * abs(each) + 1e-6 * unit:
                return False
        return row not in self.kept and self.filled[row].any()

    def _chance(self, row: int, total: np.ndarray, rows: list[int]) -> float:
        """How often a project would so match these rows, in numbers as round as theirs."""
        chance = HINTED if self.hints[row] and not any(map(self.hints.get, rows)) else 1.0
        if len(rows) == 1 or self.copies[self.rows[row]] > 2:  # a twin, or a standard size
            return chance
        parts = np.array([self.filled[each] for each in rows])
        miss = np.nanmax(np.abs(self.rows[row] - total) / self.units)
        for k in (k for k in self.free if self.filled[row][k]):
            # Amounts in proportion to an earlier column add up whenever that one does.
            lines = [parts[:, j] * total[k] / total[j] for j in range(k) if total[j]]
            spread = min([abs(total[k]), *(2 * np.abs(parts[:, k] - x).max() for x in lines)])
            chance /= max(1, spread / max(_step(parts[:, k]), self.units[k] * (1 + 2 * miss)))
        chance *= self.novelty if self.copies[self.rows[row]] == 1 else 1
        return chance / len(rows)  # which of them is the largest


def _step(column: np.ndarray) -> float:
    """The largest amount of which all are multiples, to six decimals."""
    millionths = np.round(np.clip(column, -1e12, 1e12) * 1e6).astype(np.int64)
    return (int(np.gcd.reduce(millionths)) or 10**6) / 1e6
