"""The application: the `hwcal` command, and the Prefect flows under the names that deployments use."""

import importlib
from typing import Any

__all__ = ["backfill", "end_of_day", "rerun"]


def __getattr__(name: str) -> Any:
    """A flow, imported on first use, since importing Prefect takes seconds."""
    if name not in __all__:
        raise AttributeError(f"module 'hwcal' has no attribute {name!r}")
    return getattr(importlib.import_module(f"hwcal.flows.{name}"), name)
