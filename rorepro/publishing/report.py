"""A one-page report on the reader's own projects."""

import shutil
import tempfile
from pathlib import Path

from markdown_it import MarkdownIt

from ..studies import sources
from . import folders
from .manifest import write_exhibits
from .notebooks import Notebook, Parameters
from .runner import run_all

STYLE = """body{font:16px/1.5 sans-serif;max-width:72rem;margin:auto;padding:1rem}
svg{max-width:100%;height:auto}.exhibit-table{overflow-x:auto;margin-bottom:2rem}
table{border-collapse:collapse;font-size:14px}
th,td{padding:.15rem .5rem;text-align:left;vertical-align:top}
th{border-bottom:1px solid}.number{text-align:right;white-space:nowrap}"""


def write_report(folder: Path, settings: Parameters) -> None:
    """Run the report notebook, and write its page, its exhibits and the notebook itself."""
    notebook = Notebook(sources.root(), "report")
    folders.refuse_clashes(folder, ["index.html", "report.ipynb"], folders.written_before(folder))
    with tempfile.TemporaryDirectory() as name:
        finished = Path(name) / "finished"
        finished.mkdir()
        run = run_all({notebook: notebook.defaults | notebook.checked(settings)}, Path(name))[
            "report"
        ]
        write_exhibits([run], finished / "exhibits")
        shutil.copyfile(run.folder / "executed.ipynb", finished / "report.ipynb")
        markdown, parts = MarkdownIt("commonmark", {"html": False}), []
        for cell in run.notebook.cells:
            for shown in (output.get("data", {}) for output in cell.get("outputs", [])):
                parts.append(
                    shown.get("text/html") or markdown.render(shown.get("text/markdown", ""))
                )
        head = '<!doctype html><html lang="en"><meta charset="utf-8"><title>Project report</title>'
        head += '<meta name="viewport" content="width=device-width, initial-scale=1">'
        page = f"{head}<style>{STYLE}</style><h1>Project report</h1>{''.join(parts)}</html>"
        (finished / "index.html").write_text(page, encoding="utf-8")
        folders.publish(finished, folder)
