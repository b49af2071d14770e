"""What a notebook calls to publish exhibits, computed sentences and source code."""

import html
import inspect
import json
import os
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display

from ..studies import sources
from . import style, tables
from .citation import describe
from .notebooks import FOLDER_VARIABLE, MARK, Notebook


class Page:
    """A notebook's link to the book. Pass the notebook's name and its `globals()`."""

    def __init__(self, name: str, variables: dict[str, Any]) -> None:
        self.notebook = Notebook(sources.root(), name)
        self._variables = variables
        # Noted now, as a later cell may reuse a parameter's name for something else.
        self.parameters = {each: variables[each] for each in self.notebook.parameters}
        own = self.notebook.root if self.notebook.root != sources.PACKAGE / "_sources" else Path()
        self.folder = Path(os.environ.get(FOLDER_VARIABLE, own / "_build" / "exhibits"))
        self.folder.mkdir(parents=True, exist_ok=True)
        style.use_style()

    def exhibit(
        self,
        name: str,
        content: Any,
        caption: str,
        *,
        solvers: Iterable[str] = (),
        data: pd.DataFrame | None = None,
        alt: str = "",
        digits: tables.Digits = 2,
        timed: bool | list[str] = False,
        timed_rows: Iterable[bool] = (),
        also_as: str = "",
        markdown: str = "",
    ) -> None:
        """Publish a DataFrame, or a figure with its plotted `data` and `alt` text.

        `timed` names the columns that depend on a clock or a solver's effort (True: all), and
        `timed_rows` flags such rows. `also_as` is a second name for the CSV file, and
        `markdown` a layout that the book shows in the place of the plain table.
        """
        if any(self._variables[each] != value for each, value in self.parameters.items()):
            raise ValueError(
                "a parameter has changed since this Page was made: run all cells again"
            )
        entry = describe(name, caption, self.notebook, self.parameters)
        is_table = isinstance(content, pd.DataFrame)
        if is_table != (entry["kind"] == "table"):
            raise ValueError(f"{name}: a table needs a DataFrame, and a figure a Figure")
        if not is_table and (data is None or not alt):
            raise ValueError(f"{name}: a figure needs its plotted data and alt text")
        table = tables.flat(content if is_table else data)
        texts = {f"{stem}.csv": tables.to_csv(table) for stem in (name, also_as) if stem}
        if is_table:
            texts[f"{name}.tex"] = tables.to_latex(table, digits)
        for file, text in texts.items():
            (self.folder / file).write_text(text, encoding="utf-8")
        pictures = [] if is_table else self._save_figure(name, content)

        views = {"ours": tables.to_html(table, digits)} if is_table else {}
        if (self.notebook.root / (printed := f"data/published/{name}.csv")).is_file():
            transcribed = pd.read_csv(sources.input_file(printed), dtype=str)
            views["thesis"] = tables.to_html(transcribed)
        if markdown:
            views["markdown"] = markdown
        entry |= {
            "alt": alt,
            "solvers": sorted({part for each in solvers for part in each.split("+")}),
            "inputs": dict(sorted(sources.inputs_read.items())),
            "files": [*pictures, *texts],
            "timed_columns": list(table.columns) if timed is True else timed or [],
            "timed_rows": [row for row, flagged in enumerate(timed_rows) if flagged],
        }
        (self.folder / f"{name}.json").write_text(json.dumps(entry), encoding="utf-8")
        self._show(entry, views)

    def _save_figure(self, name: str, fig: Any) -> list[str]:
        # Without dates, two builds write the same bytes.
        undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
        for kind, metadata in undated.items():
            fig.savefig(self.folder / f"{name}.{kind}", dpi=250, metadata=metadata)
        plt.close(fig)
        return [f"{name}.{kind}" for kind in undated]

    def _show(self, entry: dict[str, Any], views: dict[str, str]) -> None:
        if entry["kind"] == "figure":
            drawing = (self.folder / f"{entry['id']}.svg").read_text("utf-8").partition("<svg")[2]
            body = f'<svg role="img" aria-label="{html.escape(entry["alt"])}"{drawing}'
        else:
            body = views["ours"]
        if "thesis" in views:
            body += (
                f"<details><summary>As printed in the thesis</summary>{views['thesis']}</details>"
            )
        heading = f"<p><b>{entry['number']}.</b> {tables.html_text(entry['caption'])}</p>"
        _display(
            {"text/html": heading + body},
            {"exhibit": entry["id"], "views": views},
        )

    def say(self, text: str) -> None:
        """Prose that holds computed results."""
        with_minus_signs = re.sub(r"(?<=\s)-(?=\d)", "−", text)
        _display({"text/markdown": re.sub(r"(?m)^    ", "", with_minus_signs).strip()}, {})

    def code(self, title: str, *definitions: Any) -> None:
        """The package's own source for a model."""
        source = "\n\n".join(textwrap.dedent(inspect.getsource(each)) for each in definitions)
        _display({"text/markdown": f"```python\n{source}```"}, {"title": title})


def _display(bundle: dict[str, str], details: dict[str, Any]) -> None:
    display(bundle, metadata={MARK: details}, raw=True)
