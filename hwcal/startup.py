"""What makes a process of hwcal's own start sooner. A library user's process is left alone."""

import atexit
import gc
import importlib
import os
import sys
import threading
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# pandera and httpx try to import these, and do without them. That takes over a second where they are installed, and
# where geopandas is not, pandera searches for it again at every column.
_DONE_WITHOUT = ("dask.dataframe", "geopandas", "httpx._main", "hypothesis")


class _Deferred(MetaPathFinder, Loader):
    """Answers the first import of a module with a stand-in, which imports it when one of its names is used.

    The standard `LazyLoader` will not do: a second `import` statement is enough to wake it.
    """

    def __init__(self, names: tuple[str, ...]) -> None:
        self._waiting, self._lock = set(names), threading.Lock()

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._waiting else None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__

        def forward(attribute: str) -> Any:
            if attribute == "__file__":  # `inspect` asks every module for it
                raise AttributeError(attribute)
            with self._lock:
                if name in self._waiting:
                    self._waiting.remove(name)
                    del sys.modules[name]
            return getattr(importlib.import_module(name), attribute)

        vars(module)["__getattr__"] = forward


def defer(*modules: str) -> None:
    """Put off modules that a library imports and seldom uses. None may be a package whose parts others import."""
    sys.meta_path.insert(0, _Deferred(modules))


def streamline() -> None:
    # The matrices are tiny: BLAS threads would only contend with the backfill's processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for module in _DONE_WITHOUT:
        sys.modules.setdefault(module, None)  # type: ignore[arg-type]
    defer("numpy.f2py")  # scipy loads every part of numpy
    # Imports make half a million objects that live for ever, and the collector would keep visiting them.
    gc.set_threshold(700_000, 10, 10)
    atexit.register(gc.freeze)  # nothing needs collecting in a process that is ending
