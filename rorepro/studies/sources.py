"""Where the book's sources are, and which of their data files have been read."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd

PACKAGE = Path(__file__).resolve().parents[1]
ROOT_VARIABLE = "ROREPRO_SOURCES"
# The SHA-256 of every input read in this process, for the manifest.
inputs_read: dict[str, str] = {}


def released_root() -> Path:
    """The sources that came with the package: inside a wheel, or the checkout around it."""
    return PACKAGE / "_sources" if (PACKAGE / "_sources").is_dir() else PACKAGE.parent


def root() -> Path:
    """The copy of the sources that the reader is working in, or else the released ones."""
    if ROOT_VARIABLE in os.environ:
        return Path(os.environ[ROOT_VARIABLE])
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "_toc.yml").is_file() and (folder / "book" / "profiles.yml").is_file():
            return folder
    return released_root()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def input_file(name: str | Path) -> Path:
    """A file of the sources, or any absolute path, noted as an input."""
    path = root() / name
    if not path.is_file():
        path = Path(name)
    if not path.is_file():
        raise ValueError(f"{name}: no such file")
    inputs_read[Path(name).as_posix()] = file_hash(path)
    return path


def published(exhibit: str) -> pd.DataFrame:
    """One of the thesis's tables, as transcribed."""
    return pd.read_csv(input_file(f"data/published/{exhibit}.csv"), index_col=0)


def stored_instance(name: str, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """The instance stored under this name, or a fresh one where the seed or size is new."""
    relative = f"data/instances/{name}.csv"
    if (root() / relative).is_file():
        return pd.read_csv(input_file(relative), index_col=0)
    return make()
