"""Tables and captions as CSV, HTML and LaTeX. Whatever a cell says, it stays text."""

import csv
import html
import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

Digits = int | dict[str, int | str]

GREEK = {"Γ": r"\Gamma", "γ": r"\gamma", "ε": r"\varepsilon", "θ": r"\theta", "σ": r"\sigma"}
GREEK |= {
    "μ": r"\mu",
    "α": r"\alpha",
    "β": r"\beta",
    "ω": r"\omega",
    "λ": r"\lambda",
    "Ω": r"\Omega",
}
SYMBOL = re.compile(f"([{''.join(GREEK)}])(?:_([A-Za-z0-9]))?")
LATEX = {mark: "\\" + mark for mark in "&%$#_{}"}
LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
LATEX |= {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
LATEX |= {"≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$", "×": r"$\times$", "−": "$-$"}
LATEX |= {"→": r"$\to$", "±": r"$\pm$", "√": r"$\surd$"}


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with a named index as its first columns, and text for headers."""
    named = any(name is not None for name in table.index.names)
    return table.reset_index(drop=not named).rename(columns=str)


def to_csv(table: pd.DataFrame) -> str:
    def inert(cell: Any) -> Any:
        # Spreadsheets run such a cell as a formula unless an apostrophe leads.
        formula = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
        return "'" + cell if formula else cell

    safe = table.astype(object).map(inert).rename(columns=inert)
    return str(safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"))


def html_text(text: str) -> str:
    """Escaped text, with Γ_l and its like as subscripts."""
    escaped = html.escape(text).replace("\n", " ")
    return SYMBOL.sub(lambda m: m[1] + (f"<sub>{m[2]}</sub>" if m[2] else ""), escaped)


def latex_text(text: str) -> str:
    def convert(match: re.Match[str]) -> str:
        if match[1]:
            return f"${GREEK[match[1]]}{'_' + match[2] if match[2] else ''}$"
        return LATEX.get(match[0], match[0])

    return re.sub(f"{SYMBOL.pattern}|.", convert, text, flags=re.DOTALL)


def to_html(table: pd.DataFrame, digits: Digits = 2) -> str:
    classes = ["text" if textual else "number" for textual in _text_columns(table)]

    def row(tag: str, cells: Any) -> str:
        pairs = zip(cells, classes, strict=True)
        return (
            "<tr>"
            + "".join(f'<{tag} class="{c}">{html_text(t)}</{tag}>' for t, c in pairs)
            + "</tr>"
        )

    body = "".join(row("td", cells) for cells in _cells(table, digits))
    return (
        '<div class="exhibit-table tex2jax_ignore mathjax_ignore" tabindex="0"><table>'
        f"<thead>{row('th', table.columns)}</thead><tbody>{body}</tbody></table></div>"
    )


def to_latex(table: pd.DataFrame, digits: Digits = 2) -> str:
    """A booktabs tabular."""
    cells = _cells(table, digits)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)] or [0] * table.shape[1]
    alignment = "".join(
        "p{6cm}" if width > 45 else "l" if textual else "r"
        for width, textual in zip(widths, _text_columns(table), strict=True)
    )
    head, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in [table.columns, *cells])
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _text_columns(table: pd.DataFrame) -> list[bool]:
    def textual(cell: Any) -> bool:
        return isinstance(cell, str) and not re.fullmatch(r"[-−\d.,/ ≥>]*", cell)

    return [any(map(textual, column)) for _, column in table.items()]


def _cells(table: pd.DataFrame, digits: Digits) -> list[list[str]]:
    def show(cell: Any, column: str) -> str:
        style = digits.get(column, 2) if isinstance(digits, dict) else digits
        if isinstance(cell, bool | np.bool_):
            return "yes" if cell else "no"
        if pd.isna(cell):
            return ""
        if not isinstance(cell, Real):
            return str(cell)
        spec = style if isinstance(style, str) else f"z,.{style}f"
        text = f"{cell:,}" if isinstance(cell, Integral) else format(cell, spec)
        return re.sub("^-", "−", text.replace("inf", "∞"))

    rows = table.astype(object).itertuples(index=False)
    return [[show(*pair) for pair in zip(row, table.columns, strict=True)] for row in rows]
