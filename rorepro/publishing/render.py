"""Turn executed notebooks and their exhibits into the book's MyST and HTML."""

import html
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from . import tables
from .citation import Entry, bibtex, latex_block
from .manifest import ARCHIVE
from .notebooks import MARK, Notebook
from .runner import Run

FORMATS = {"pdf": "PDF", "svg": "SVG", "png": "PNG", "csv": "CSV", "tex": "LaTeX"}
TIMED = "Holds timings, solver effort or time-limited results, which vary between builds."


def notebook_page(notebook: Notebook, run: Run | None) -> str:
    """The notebook with its exhibits and computed prose as Markdown cells of their own."""
    document = run.notebook if run else nbformat.read(notebook.path, as_version=4)
    entries = {entry["id"]: entry for entry in run.entries} if run else {}
    cells: list[Any] = []
    anchor, starts_run = 0, True
    for cell in document.cells:
        marked = [out for out in cell.get("outputs", []) if MARK in out.get("metadata", {})]
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if out not in marked]
        if "injected-parameters" in cell.metadata.get("tags", []):
            if run and run.record["parameters"] == notebook.defaults:
                continue
            cell.source = cell.source.replace("# Parameters", "# The values used in this build")
        if cell.cell_type == "code" and starts_run:
            anchor, starts_run = len(cells), False
        if not (
            cell.source.startswith(("page.say(", "page.code("))
            or "prose" in cell.metadata.get("tags", [])
        ):
            cells.append(cell)
        for output in marked:
            details = output.metadata[MARK]
            if "exhibit" in details:
                # The link to an exhibit's code leads to the first cell since the last text.
                cells.insert(
                    anchor, _markdown(_raw(f'<span id="code-{details["exhibit"]}"></span>'))
                )
                text = _exhibit(entries[details["exhibit"]], details["views"])
            elif "title" in details:
                text = f":::{{dropdown}} {details['title']}\n{output.data['text/markdown']}\n:::"
            else:
                text = output.data["text/markdown"]
            cells.append(_markdown(text))
        starts_run |= cell.cell_type == "markdown"
    cells.insert(1, _markdown(_page_note(notebook, run)))
    document.cells = cells
    return str(nbformat.writes(document))


def _page_note(notebook: Notebook, run: Run | None) -> str:
    command = f"rorepro build --chapter {notebook.chapter}"
    link = f'<a href="../_sources/{notebook.relative_path}" download>Download this notebook</a>'
    note = _raw(f'<p class="page-note">{link}, or rerun it with <code>{command}</code>.</p>')
    if run is None:
        note += "\n\n:::{warning}\nThis build left this notebook out, so it shows no results.\n:::"
    return note


def _markdown(text: str) -> Any:
    return nbformat.v4.new_markdown_cell(text)


def _raw(markup: str) -> str:
    return f"```{{raw}} html\n{markup}\n```"


def _exhibit(entry: Entry, views: dict[str, str]) -> str:
    name = entry["id"]
    varies = entry["timed_columns"] or entry["timed_rows"]
    timed = f' <span class="timed">{TIMED}</span>' if varies else ""
    heading = f'<a href="#{name}"><strong>{entry["number"]}.</strong></a>'
    caption = _raw(
        f'<p class="exhibit-caption">{heading} {tables.html_text(entry["caption"])}{timed}</p>'
    )
    if entry["kind"] == "figure":
        body = [_raw(_image(entry, "svg")), caption]
    elif "thesis" in views:
        tabs = (("Computed here", views["ours"]), ("As printed in the thesis", views["thesis"]))
        items = [f":::{{tab-item}} {title}\n{_raw(view)}\n:::" for title, view in tabs]
        body = [caption, "::::{tab-set}", *items, "::::"]
    else:
        body = [caption, views.get("markdown") or _raw(views["ours"])]
    links = _raw(
        f'<p class="exhibit-links">{_downloads(entry)} · <a href="#code-{name}">Code</a> · '
        f"<code>{html.escape(entry['command'])}</code></p>"
    )
    cite = [
        f":::{{dropdown}} Cite {entry['number']}\n:class-container: exhibit-cite",
        f"```bibtex\n{bibtex(entry)}\n```",
        f"```latex\n{latex_block(entry)}\n```\n:::",
    ]
    return "\n\n".join([f"({name})=\n:::::{{container}} exhibit", *body, links, *cite, ":::::"])


def _image(entry: Entry, kind: str) -> str:
    return f'<img src="../exhibits/{entry["id"]}.{kind}" alt="{html.escape(entry["alt"])}">'


def _downloads(entry: Entry) -> str:
    own = [name for name in entry["files"] if name.startswith(entry["id"])]
    return " · ".join(
        f'<a href="../exhibits/{name}" download>{FORMATS[Path(name).suffix[1:]]}</a>'
        for name in own
    )


def gallery(runs: dict[str, Run]) -> str:
    archive = f'<a href="../exhibits/{ARCHIVE}" download>Download every exhibit as one archive</a>'
    parts = [
        _raw(f'<p>{archive}, or see the <a href="../exhibits/manifest.json">manifest</a>.</p>')
    ]
    for name, run in runs.items():
        cards = []
        for entry in sorted(run.entries, key=lambda each: (each["kind"], each["id"])):
            picture = _image(entry, "svg") if entry["kind"] == "figure" else ""
            title = f"{picture}<strong>{entry['number']}</strong>"
            link = f'<a href="../notebooks/{name}.html#{entry["id"]}">{title}</a>'
            cards.append(
                f'<div class="gallery-card">{link}'
                f"<p>{tables.html_text(entry['caption'])}</p><p>{_downloads(entry)}</p></div>"
            )
        heading = run.notebook.cells[0].source.partition("# ")[2].splitlines()[0]
        parts += [f"## {heading}", _raw(f'<div class="gallery">{"".join(cards)}</div>')]
    return "\n\n".join(parts)


def build_record(runs: dict[str, Run]) -> str:
    rows = [
        {
            "Notebook": name,
            "Solvers": ", ".join(sorted({s for entry in run.entries for s in entry["solvers"]})),
            "Exhibits": len(run.entries),
            "Run time (s)": round(run.record["seconds"]),
        }
        for name, run in runs.items()
    ]
    used = next(iter(runs.values())).record["versions"]
    libraries = pd.DataFrame({"Library": list(used), "Version": list(used.values())})
    return "\n\n".join(_raw(tables.to_html(each)) for each in (pd.DataFrame(rows), libraries))


def parameter_tables(notebooks: list[Notebook]) -> str:
    parts = []
    for notebook in notebooks:
        rows = [(name, repr(p.default), p.meaning) for name, p in notebook.parameters.items()]
        table = tables.to_html(pd.DataFrame(rows, columns=["Parameter", "Default", "Meaning"]))
        parts.append(f":::{{dropdown}} `--chapter {notebook.chapter}`\n{_raw(table)}\n:::")
    return "\n\n".join(parts)
