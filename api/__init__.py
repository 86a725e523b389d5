"""The Python interface: `run`, `check`, `open_results`, the errors, and the formulas as functions on arrays.

Names are imported when they are first used, so that a run does not pay for what it does not need.
"""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

from . import formulas as _formulas

_HOMES = {
    "run": ".running",
    "check": ".running",
    "open_results": "..datasets.results",
    "Results": "..datasets.results",
    "FleetrelError": "..schemas.errors",
    "InputError": "..schemas.errors",
    "RunError": "..schemas.errors",
}


@cache
def _formula_homes() -> dict[str, str]:
    homes = [f".formulas.{module.name}" for module in pkgutil.iter_modules(_formulas.__path__)]
    return {name: home for home in homes for name in import_module(home, __name__).__all__}


def __dir__() -> list[str]:
    return sorted(_HOMES | _formula_homes())


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    if name.startswith("_") or not (home := _HOMES.get(name) or _formula_homes().get(name)):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(home, __name__), name)
