"""A run for people and for other systems: an HTML page, or JSON, CSV and Excel."""

from typing import TYPE_CHECKING

from hwlib._lazy import lazy_exports

if TYPE_CHECKING:
    from hwlib.report.export import export_run
    from hwlib.report.history import history_page
    from hwlib.report.pages import run_page

__all__ = ["export_run", "history_page", "run_page"]
__getattr__ = lazy_exports(__name__, export=["export_run"], history=["history_page"], pages=["run_page"])
