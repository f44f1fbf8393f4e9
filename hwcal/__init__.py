"""The application: the `hwcal` command, and the Prefect flows under the names that deployments use."""

import importlib
from typing import Any

__all__ = ["approve", "backfill", "end_of_day", "rerun", "watch", "withdraw"]
_MODULES = {"approve": "decisions", "withdraw": "decisions"}


def __getattr__(name: str) -> Any:
    """A flow, imported on first use, since importing Prefect takes seconds."""
    if name not in __all__:
        raise AttributeError(f"module 'hwcal' has no attribute {name!r}")
    return getattr(importlib.import_module(f"hwcal.flows.{_MODULES.get(name, name)}"), name)
