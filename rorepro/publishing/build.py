"""Build the book, and copy its sources for editing."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ..solving.backend import check_solver
from ..studies import sources
from . import folders
from .extension import RUNS_VARIABLE
from .manifest import read_manifest
from .notebooks import BuildError, Notebook, Parameters, book_notebooks, plan_runs, refuse_unknown
from .runner import Run, run_all, run_folder

SOURCES = ("_config.yml", "_toc.yml", "index.md", "CITATION.cff", "book", "data", "notebooks")


def build_folder() -> Path:
    """`_build`, beside the reader's own sources, or in the working folder if there are none."""
    root = sources.root()
    return (root if Path.cwd().is_relative_to(root) else Path.cwd()) / "_build"


def build_book(out: Path, chapters: list[str], profile: str, overrides: Parameters) -> None:
    root, cache = sources.root(), build_folder() / "cache"
    notebooks = book_notebooks(root)
    refuse_unknown("chapter", chapters, [each.chapter for each in notebooks])
    chosen = [each for each in notebooks if each.chapter in chapters or not chapters]
    planned = plan_runs(chosen, profile, overrides)
    check_solver(overrides.get("solver", "auto"))
    folders.refuse_clashes(out, ["index.html"], folders.written_before(out))

    runs = _still_valid(out, notebooks, cache) | run_all(planned, cache)
    in_order = {each.name: str(runs[each.name].folder) for each in notebooks if each.name in runs}
    print("Building the pages", file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        command += ["build", str(root), "--path-output", scratch, "-W", "-n", "--keep-going", "-q"]
        environment = os.environ | {RUNS_VARIABLE: json.dumps(in_order)}
        done = subprocess.run(command, env=environment, capture_output=True, errors="replace")
        if done.returncode:
            report = done.stderr.partition("Traceback (most recent call last)")[0] or done.stderr
            raise BuildError(f"the pages did not build:\n{report.strip()}")
        folders.publish(Path(scratch) / "_build" / "html", out)


def _still_valid(out: Path, notebooks: list[Notebook], cache: Path) -> dict[str, Run]:
    """The runs behind the book now in `out`, where nothing that they rest on has changed."""
    try:
        entries = read_manifest(out / "exhibits" / "manifest.json")
    except (OSError, BuildError):
        return {}
    used = {entry["notebook"]: entry["parameters"] for entry in entries}
    runs = {
        each.name: Run(run_folder(cache.resolve(), each, used[each.relative_path]))
        for each in notebooks
        if each.relative_path in used
    }
    return {name: run for name, run in runs.items() if (run.folder / "run.json").is_file()}


def copy_sources(folder: Path) -> None:
    """Write an editable copy, or nothing at all if any of its files is in the way."""
    root = sources.released_root()
    names = [name for name in SOURCES if (root / name).is_file()]
    names += [f"{name}/{file}" for name in SOURCES for file in folders.files_in(root / name)]
    names = [name for name in names if ".ipynb_checkpoints" not in name]
    folders.refuse_clashes(folder, names)
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(root / name, folder / name)
