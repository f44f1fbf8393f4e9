"""The `hwcal` command, and the entry points of its Prefect deployments.

The packages `flows`, `tasks` and `schemas` have names that a user's own project is likely to use too, and
Prefect puts the working folder first on the import path. Everything therefore starts here.
"""

import atexit
import gc
import importlib
import os
import sys
from typing import Any

_FLOWS = {"end_of_day": "flows.end_of_day", "backfill": "flows.backfill", "rerun": "flows.rerun"}


def _own(module: str) -> Any:
    """Import one of this installation's modules, whatever else is on the path."""
    root = os.path.dirname(os.path.abspath(__file__))
    if sys.path[:1] != [root]:
        sys.path.insert(0, root)
    for package in ("flows", "tasks", "schemas"):
        found = importlib.import_module(package).__file__ or ""
        if os.path.dirname(os.path.dirname(os.path.abspath(found))) != root:
            raise ImportError(f"Another package named {package} is already imported; import hwcal's flows before it.")
    return importlib.import_module(module)


def __getattr__(name: str) -> Any:
    if name not in _FLOWS:
        raise AttributeError(f"module 'hwcal' has no attribute {name!r}")
    return getattr(_own(_FLOWS[name]), name)


def main() -> None:
    _own("flows.startup").streamline()
    atexit.register(gc.freeze)  # nothing needs collecting in a process that is ending
    sys.exit(_own("flows.cli").main())


if __name__ == "__main__":
    main()
