"""Rerun a manifest's exhibits and compare their data."""

import csv
import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from ..solving.backend import check_solver
from ..studies import sources
from .citation import VERSION, Entry
from .manifest import read_manifest
from .notebooks import BuildError, Notebook, Parameters
from .runner import run_all

TOLERANCE = 1e-5


@dataclass
class Comparison:
    agreeing: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    timed: list[str] = field(default_factory=list)
    notes: set[str] = field(default_factory=set)


def verify(manifest: Path, tolerance: float = TOLERANCE, solver: str | None = None) -> Comparison:
    entries, comparison = read_manifest(manifest), Comparison()
    if not entries:
        raise BuildError(f"{manifest} lists no exhibits")
    planned: dict[Notebook, Parameters] = {}
    for entry in entries:
        notebook = Notebook(sources.root(), Path(entry["notebook"]).stem)
        if not notebook.path.is_file():
            raise BuildError(f"the manifest names {entry['notebook']}, not in {notebook.root}")
        chosen = {"solver": solver} if solver and "solver" in notebook.parameters else {}
        values = notebook.defaults | notebook.checked(entry["parameters"] | chosen)
        check_solver(values.get("solver", "auto"))
        if planned.setdefault(notebook, values) != values:
            raise BuildError(f"{entry['id']} has other parameters than the rest of its notebook")
    with tempfile.TemporaryDirectory() as scratch:
        runs = run_all(planned, Path(scratch)).values()
        fresh = {entry["id"]: (entry, run) for run in runs for entry in run.entries}
        for entry in entries:
            if entry.get("version") != VERSION:
                comparison.notes.add(f"made by version {entry.get('version')}; this is {VERSION}")
            if entry["id"] in fresh:
                new, run = fresh[entry["id"]]
                _compare(
                    entry, new, (manifest.parent, run.folder / "exhibits"), tolerance, comparison
                )
            else:
                comparison.differences.append(f"{entry['id']}: the notebook no longer makes it")
    return comparison


def _compare(
    old: Entry, new: Entry, folders: tuple[Path, Path], tolerance: float, into: Comparison
) -> None:
    name, problems, timed = old["id"], [], False
    changed = [k for k, digest in old.get("inputs", {}).items() if new["inputs"].get(k) != digest]
    problems += [f"the input {each} has changed" for each in changed]
    problems += [f"{file} is missing" for file in old["files"] if not (folders[0] / file).is_file()]
    for file in new["files"]:
        if file.endswith(".csv") and (folders[0] / file).is_file():
            recorded, rerun = (_rows(folder / file) for folder in folders)
            found, timed = _differences(old, new, recorded, rerun, tolerance)
            problems += found[:3] + ([f"and {len(found) - 3} more cells"] if len(found) > 3 else [])
        elif file == f"{name}.csv" and file not in old["files"]:
            problems.append(f"{file} is missing")
    into.differences += [f"{name}: {problem}" for problem in problems]
    if any(each.get(key) for each in (old, new) for key in ("timed_columns", "timed_rows")):
        into.timed.append(f"{name}: {'changed' if timed else 'the same'}")
    elif not problems:
        into.agreeing.append(name)


def _rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.reader(file))


def _differences(
    old: Entry, new: Entry, recorded: list[list[str]], rerun: list[list[str]], tolerance: float
) -> tuple[list[str], bool]:
    """The cells that differ, and whether any timed cell does."""
    header = rerun[0]
    columns, rows = ({*old.get(key, []), *new[key]} for key in ("timed_columns", "timed_rows"))
    if recorded[:1] != [header]:
        return [f"the columns differ: the rerun has {', '.join(header)}"], False
    if list(map(len, recorded)) != list(map(len, rerun)):
        if columns >= set(header):
            return [], True
        return [
            f"the shape differs: {len(recorded) - 1} rows recorded, {len(rerun) - 1} rerun"
        ], False
    found, timed = [], False
    for row, cells in enumerate(zip(recorded[1:], rerun[1:], strict=True)):
        for column, before, after in zip(header, *cells, strict=True):
            if before == after or _close(before, after, tolerance):
                continue
            if column in columns or row in rows:
                timed = True
            else:
                found.append(f"row {row + 1}, column {column!r}: recorded {before}, rerun {after}")
    return found, timed


def _close(before: str, after: str, tolerance: float) -> bool:
    try:
        return math.isclose(float(before), float(after), rel_tol=tolerance, abs_tol=tolerance / 10)
    except ValueError:
        return False
