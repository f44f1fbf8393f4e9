"""Names that a package imports on first use, so that a quick command does not wait for pandas."""

import importlib
from collections.abc import Callable
from typing import Any


def lazy_exports(package: str, **modules: list[str]) -> Callable[[str], Any]:
    """A module `__getattr__` that finds each name in the submodule under which it is listed."""
    homes = {name: module for module, names in modules.items() for name in names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{homes[name]}"), name)

    return find
