"""What makes a process of hwcal's own start sooner. A library user's process is left alone."""

import atexit
import gc
import os
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# pandera and httpx try to import these, and do without them. That takes over a second where they are installed, and
# where geopandas is not, pandera searches for it again at every column.
_DONE_WITHOUT = ("dask.dataframe", "geopandas", "httpx._main", "hypothesis")


class _NoFortranTools:
    """Imports `numpy.f2py` as an empty module. scipy loads every part of numpy, and so cannot be refused this one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name == "numpy.f2py" else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        return None


def streamline() -> None:
    # The matrices are tiny: BLAS threads would only contend with the backfill's processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for module in _DONE_WITHOUT:
        sys.modules.setdefault(module, None)  # type: ignore[arg-type]
    sys.meta_path.insert(0, _NoFortranTools())
    # Imports make half a million objects that live for ever, and the collector would keep visiting them.
    gc.set_threshold(700_000, 10, 10)
    atexit.register(gc.freeze)  # nothing needs collecting in a process that is ending
