"""Run notebooks with papermill, side by side, reusing a run only if nothing it rests on changed."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import joblib
import nbformat
import yaml
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from ..solving import drivers
from ..studies import sources
from .notebooks import FOLDER_VARIABLE, MARK, BuildError, Notebook, Parameters

LIBRARIES = (
    "rorepro numpy scipy pandas cvxpy highspy clarabel pyscipopt gurobipy matplotlib seaborn"
)
RUNS_KEPT = 4
SLOWEST = ("claims", "chapter4", "chapter5", "chapter3")


@dataclass(frozen=True)
class Run:
    """A folder that holds one executed notebook, its exhibits and a record of the run."""

    folder: Path

    @property
    def record(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / "run.json").read_text(encoding="utf-8")))

    @property
    def notebook(self) -> Any:
        return nbformat.read(self.folder / "executed.ipynb", as_version=4)

    @property
    def entries(self) -> list[dict[str, Any]]:
        """The exhibits' manifest entries, in the order in which they were made."""
        paths = (self.folder / "exhibits" / f"{name}.json" for name in self.record["exhibits"])
        return [json.loads(path.read_text(encoding="utf-8")) for path in paths]


def versions() -> dict[str, str]:
    found = {"python": sys.version.split()[0]}
    for name in LIBRARIES.split():
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


def run_folder(cache: Path, notebook: Notebook, parameters: Parameters) -> Path:
    """A name that changes with the code, data, parameters, libraries and Gurobi's licence."""
    code = [path for path in sources.PACKAGE.rglob("*.py") if "_sources" not in path.parts]
    data = [path for path in (notebook.root / "data").rglob("*") if path.is_file()]
    own = [Path(value) for name, value in parameters.items() if name.endswith("_file") and value]
    files = [notebook.path, notebook.root / "book" / "profiles.yml", *sorted(code + data), *own]
    try:
        licensed = bool(drivers.start_gurobi())
    except drivers.LicenceError:
        licensed = False
    hashes = [(path.name, path.is_file() and sources.file_hash(path)) for path in files]
    key = json.dumps([hashes, parameters, versions(), licensed], sort_keys=True)
    return cache / f"{notebook.name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


def run_all(planned: dict[Notebook, Parameters], cache: Path) -> dict[str, Run]:
    cache = cache.resolve()
    cache.mkdir(parents=True, exist_ok=True)
    runs = {each.name: Run(run_folder(cache, each, values)) for each, values in planned.items()}
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with (
        Progress(*columns, console=Console(stderr=True)) as progress,
        ThreadPoolExecutor(joblib.cpu_count()) as pool,
    ):
        runner = _Runner(progress)
        longest_first = sorted(planned, key=lambda each: [*SLOWEST, each.name].index(each.name))
        jobs = [pool.submit(runner.run, n, planned[n], runs[n.name].folder) for n in longest_first]
        try:
            for job in as_completed(jobs):
                job.result()
        finally:
            runner.stop()
    for name in runs:
        stored = sorted(cache.glob(f"{name}-{'?' * 16}"), key=lambda path: path.stat().st_mtime)
        for old in stored[:-RUNS_KEPT]:
            shutil.rmtree(old, ignore_errors=True)
    return runs


class _Runner:
    def __init__(self, progress: Progress) -> None:
        self.progress, self.lock, self.stopped = progress, threading.Lock(), False
        self.processes: list[subprocess.Popen[str]] = []

    def stop(self) -> None:
        """End every papermill. Each kernel exits when it sees its parent gone."""
        with self.lock:
            self.stopped = True
            for process in self.processes:
                process.kill()

    def run(self, notebook: Notebook, parameters: Parameters, folder: Path) -> None:
        if (folder / "run.json").is_file():
            folder.touch()
            self.progress.console.print(f"{notebook.name}: unchanged, reused")
            return
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix="running-") as scratch:
            work, start = Path(scratch) / "run", time.perf_counter()
            (work / "exhibits").mkdir(parents=True)
            self._papermill(notebook, parameters, Path(scratch), work)
            outputs = [o for cell in Run(work).notebook.cells for o in cell.get("outputs", [])]
            marks = [output.get("metadata", {}).get(MARK, {}) for output in outputs]
            record = {
                "seconds": time.perf_counter() - start,
                "parameters": parameters,
                "versions": versions(),
                "exhibits": [mark["exhibit"] for mark in marks if "exhibit" in mark],
            }
            (work / "run.json").write_text(json.dumps(record), encoding="utf-8")
            if not (folder / "run.json").is_file():
                shutil.rmtree(folder, ignore_errors=True)
                work.rename(folder)
        self.progress.console.print(f"{notebook.name}: done in {record['seconds']:.0f} s")

    def _papermill(self, notebook: Notebook, values: Parameters, scratch: Path, work: Path) -> None:
        # A kernel of our own, so that the notebook runs in this environment and no other.
        kernel = scratch / "kernels" / "rorepro"
        kernel.mkdir(parents=True)
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        spec = {"argv": argv, "display_name": "Python 3", "language": "python"}
        (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
        (scratch / "values.yml").write_text(yaml.safe_dump(values), encoding="utf-8")
        environment = os.environ | {
            "JUPYTER_PATH": str(scratch),
            "OMP_NUM_THREADS": "1",
            sources.ROOT_VARIABLE: str(notebook.root),
            FOLDER_VARIABLE: str(work / "exhibits"),
        }
        # papermill reads braces in a path as a template, so it gets short relative ones.
        shutil.copyfile(notebook.path, scratch / "source.ipynb")
        command = [sys.executable, "-m", "papermill", "source.ipynb", "run/executed.ipynb"]
        command += ["-f", "values.yml", "-k", "rorepro", "--log-output", "--no-progress-bar"]
        command += ["--start-timeout", "300", "--no-request-save-on-cell-execute"]
        with self.lock:
            if self.stopped:
                raise BuildError("the build was stopped")
            process = subprocess.Popen(
                command,
                cwd=scratch,
                env=environment,
                encoding="utf-8",
                errors="replace",
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
            )
            self.processes.append(process)
        cells = len(nbformat.read(notebook.path, as_version=4).cells) + 1
        task, last = self.progress.add_task(notebook.name, total=cells), ""
        with process:
            for line in process.stderr or []:
                last = line.strip() or last
                if reached := re.match(r"Ending Cell (\d+)", line):
                    self.progress.update(task, completed=int(reached[1]))
        if process.returncode:
            raise BuildError(_failure(notebook, work, last))


def _failure(notebook: Notebook, work: Path, last_line: str) -> str:
    cells = Run(work).notebook.cells if (work / "executed.ipynb").is_file() else []
    added = {"injected-parameters", "papermill-error-cell-tag"}
    own = [cell for cell in cells if not added & set(cell.metadata.get("tags", []))]
    for number, cell in enumerate(own, start=1):
        errors = [f"{o.ename}: {o.evalue}" for o in cell.get("outputs", []) if "ename" in o]
        if errors or cell.metadata.get("papermill", {}).get("status") in ("failed", "running"):
            reason = errors[0] if errors else last_line
            return f"{notebook.relative_path} failed in cell {number}:\n\n{cell.source}\n\n{reason}"
    return f"{notebook.relative_path} could not be run: {last_line}"
