"""What the figures that matplotlib draws share. A run's own, which must be quick, are in `run_figures`.

Margins are fixed, because matplotlib's automatic layout would double the time to draw each one.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from hwlib.report.charts import as_data_uri, small_png


def new_figure(
    height: float, rows: int = 1, columns: int = 1, *, right: float = 0.97, **grid: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, height), dpi=110)
    margins = {"left": 0.095, "right": right, "bottom": 0.55 / height, "top": 1 - 0.4 / height, "wspace": 0.25}
    return figure, figure.subplots(rows, columns, squeeze=False, sharex="col", gridspec_kw=margins | grid)


def label_axes(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, fontsize=11, y=1.0)
    axes.set(xlabel=x, ylabel=y)
    axes.grid(color="#e6e8eb")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def png(figure: Figure) -> bytes:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call,unused-ignore]
    return small_png(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"), 256)  # type: ignore[no-untyped-call,unused-ignore]


def data_uri(figure: Figure) -> str:
    return as_data_uri(png(figure))
