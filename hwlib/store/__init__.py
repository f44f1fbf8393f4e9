"""Immutable runs in plain Parquet, and the way back from them to a model."""

from hwlib.store.runs import FORMAT_VERSION, Check, Run
from hwlib.store.store import Store

__all__ = ["FORMAT_VERSION", "Check", "Run", "Store"]
