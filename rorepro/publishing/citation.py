"""How an exhibit is named, captioned, regenerated and cited."""

import ast
import json
import re
import shlex
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..studies.sources import released_root
from .notebooks import PROFILES, BuildError, Notebook, Parameters
from .tables import latex_text

VERSION = version("rorepro")
YEAR = 2026
THESIS = "Robust Optimization with Multiple Ranges and Chance Constraints"
EXHIBIT_ID = re.compile(r"(table|figure)-([0-9a-z]+)-([0-9]+|[a-z])")
Entry = dict[str, Any]


def describe(exhibit: str, caption: str, notebook: Notebook, parameters: Parameters) -> Entry:
    """The part of a manifest entry that needs no computing.

    The caption may name parameters, and `{data}` says whether the projects are the reader's.
    """
    parts = EXHIBIT_ID.fullmatch(exhibit)
    if not parts:
        raise BuildError(f"an exhibit's id looks like table-3-1 or figure-3-a, not {exhibit!r}")
    # "Default" means as released, also in a copy whose parameters cell has been edited.
    released = Notebook(released_root(), notebook.name)
    defaults = (released if released.path.is_file() else notebook).defaults
    changed = {k: v for k, v in parameters.items() if k != "solver" and v != defaults.get(k)}
    shown = {k: Path(v).name if k.endswith("_file") else v for k, v in changed.items()}
    settings = ", ".join(f"{name} = {value}" for name, value in shown.items())
    note = f"Built with non-default parameters: {settings}." if changed else ""
    own = Path(parameters.get("projects_file", "")).name
    fields = {"data": f"the data in {own}" if own else "synthetic data"} | parameters
    return {
        "id": exhibit,
        "kind": parts[1],
        "number": f"{parts[1].title()} {parts[2].upper()}.{parts[3].upper()}",
        "caption": f"{caption.format(**fields)} {note}".strip(),
        "non_default": note,
        "notebook": notebook.relative_path,
        "version": VERSION,
        "parameters": parameters,
        "seeds": {name: value for name, value in parameters.items() if "seed" in name},
        "command": _command(notebook, parameters),
    }


def _command(notebook: Notebook, parameters: Parameters) -> str:
    """The shortest `rorepro build` that sets these parameters."""

    def words(profile: str) -> list[str]:
        base, found = notebook.profile(profile), [] if profile == "book" else ["--profile", profile]
        for name, value in parameters.items():
            if value != base[name]:
                text = value if isinstance(value, str) else json.dumps(value)
                found += ["--solver", text] if name == "solver" else ["-p", name, text]
        return found

    shortest = min(map(words, PROFILES), key=len)
    return shlex.join(["rorepro", "build", "--chapter", notebook.chapter, *shortest])


def declared_exhibits(notebook: Notebook) -> dict[str, str]:
    """Each exhibit's id and caption, read from the notebook's code without running it."""
    found = {}
    for cell in notebook.code_cells:
        try:
            tree = ast.parse("".join(cell["source"]))
        except SyntaxError:
            continue
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and getattr(call.func, "attr", "") == "exhibit":
                texts = [str(each.value) for each in call.args if isinstance(each, ast.Constant)]
                if len(texts) == 2:
                    found[texts[0]] = texts[1]
    return found


def bibtex(entry: Entry) -> str:
    note = f"Version {entry['version']}, {entry['number']}. {entry['non_default']}".strip()
    return f"""@misc{{rorepro,
  author = {{{{The rorepro developers}}}},
  title  = {{rorepro: an executable companion to ``{THESIS}''}},
  year   = {{{YEAR}}},
  note   = {{{latex_text(note)}}}
}}

@phdthesis{{duzgun2012,
  author = {{D{{\\"u}}zg{{\\"u}}n, Ruken}},
  title  = {{{THESIS}}},
  school = {{Lehigh University}},
  year   = {{2012}},
  note   = {{Theses and Dissertations, Paper 1300}}
}}"""


def latex_block(entry: Entry) -> str:
    """A float for a paper. It needs the graphicx and booktabs packages."""
    name, kind = entry["id"], entry["kind"]
    credit = rf"{entry['number']} of \cite{{rorepro}}, a companion to \cite{{duzgun2012}}."
    caption = [rf"\caption{{{latex_text(entry['caption'])} {credit}}}", rf"\label{{{name}}}"]
    if kind == "figure":
        body = [rf"\includegraphics[width=\linewidth]{{{name}.pdf}}", *caption]
    else:
        fitted = r"\ifdim\width>\linewidth\linewidth\else\width\fi"
        body = [*caption, rf"\resizebox{{{fitted}}}{{!}}{{\input{{{name}.tex}}}}"]
    return "\n  ".join([rf"\begin{{{kind}}}", r"\centering", *body]) + f"\n\\end{{{kind}}}"
