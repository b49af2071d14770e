"""An executable companion to "Robust Optimization with Multiple Ranges and Chance Constraints".

`interface.py` lists the public names, and the manual's reference page describes each.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .released import forward_modules

if TYPE_CHECKING:
    from .interface import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """The solvers take seconds to import, so they wait until a model is asked for."""
    if name == "__all__":
        return __dir__()
    if name.startswith("_") or name not in __dir__():
        raise AttributeError(f"module 'rorepro' has no attribute {name!r}")
    return getattr(importlib.import_module("rorepro.interface"), name)


def __dir__() -> list[str]:
    return [name for name in dir(importlib.import_module("rorepro.interface")) if name[0] != "_"]


forward_modules()
