"""Line plots and heat maps as small PNGs, drawn with Pillow.

Every run puts its figures in Prefect's database. Importing matplotlib takes longer than the run's mathematics,
so those figures are drawn here. Shapes are drawn larger and reduced, which smooths them; text goes on afterwards.
"""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from hwlib.arrays import Bools, Floats

BLUE, ORANGE, GREEN, RED, GREY, BLACK = "#1f5fa8", "#d9770b", "#2a8a5b", "#c0392b", "#8a8f98", "#1c2128"
WIDTH = 990
_GRID = "#e6e8eb"
_ZOOM = 2
_DIVERGING = np.array([(33, 102, 172), (146, 197, 222), (247, 247, 247), (244, 165, 130), (178, 24, 43)])


class Box(NamedTuple):
    """Pixels, from the top left."""

    left: float
    top: float
    right: float
    bottom: float


@dataclass(frozen=True, eq=False)
class Series:
    """Points of a plot. A `band` is the polygon through them, `joined` is dots on a line, and `dashed` is level."""

    x: Floats
    y: Floats
    colour: str
    style: Literal["line", "dashed", "dots", "joined", "marks", "band"] = "line"
    label: str = ""


@dataclass(frozen=True, eq=False)
class HeatMap:
    """Values about 0, with NaN for no cell. Those that are `boxed` get a frame. A column's name may have two lines."""

    values: Floats
    boxed: Bools
    rows: Sequence[str]
    columns: Sequence[str]


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """The font that comes with matplotlib, which has Greek letters, found without importing it."""
    package = find_spec("matplotlib")
    assert package is not None
    path = Path(str(package.origin)).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(str(path), size, layout_engine=ImageFont.Layout.BASIC)


def _scale(values: Floats, most_ticks: int) -> tuple[float, float, dict[float, str]]:
    """An axis's ends, a little beyond the values, and its round ticks with their texts."""
    low, high = float(values.min()), float(values.max())
    margin = 0.05 * max(high - low, 1e-3 * max(abs(low), abs(high)), 1e-3)
    low, high = low - margin, high + margin
    power = 10.0 ** math.floor(math.log10((high - low) / most_ticks))
    step = next(power * k for k in (1, 2, 5, 10) if (high - low) / (power * k) <= most_ticks)
    places = max(-math.floor(math.log10(step) + 1e-9), 0)
    ticks = (step * k for k in range(math.ceil(low / step), math.floor(high / step) + 1))
    return low, high, {tick: f"{tick:,.{places}f}".replace("-", "−") for tick in ticks}


def _shade(share: float) -> tuple[int, ...]:
    """From blue at -1, through nearly white, to red at 1."""
    return tuple(round(np.interp(share, (-1, -0.45, 0, 0.45, 1), channel)) for channel in _DIVERGING.T)


def small_png(image: Image.Image, colours: int) -> bytes:
    """With a palette, a chart takes a quarter of the bytes."""
    indexed, out = image.quantize(colours, Image.Quantize.FASTOCTREE), io.BytesIO()
    palette = np.array(indexed.getpalette()).reshape(-1, 3)
    palette[np.asarray(indexed)[0, 0]] = 255  # the background was averaged with the colours near it
    indexed.putpalette(palette.ravel().tolist())
    indexed.save(out, "PNG")
    return out.getvalue()


def as_data_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


class Canvas:
    """A figure of the report's width."""

    def __init__(self, height: int) -> None:
        self._image = Image.new("RGB", (WIDTH * _ZOOM, height * _ZOOM), "white")
        self._pen = ImageDraw.Draw(self._image, "RGBA")
        self._texts: list[tuple[float, float, str, int, str, str]] = []
        self._upright: list[tuple[float, float, str]] = []

    def _text(self, x: float, y: float, text: str, size: int = 13, anchor: str = "mm", colour: str = BLACK) -> None:
        self._texts.append((round(x), round(y), text, size, anchor, colour))

    def _rule(self, box: Box, colour: str | tuple[int, ...]) -> None:
        """A filled box on whole pixels, and at least one wide, so that it stays sharp."""
        left, top, right, bottom = (round(edge) * _ZOOM for edge in box)
        self._pen.rectangle((left, top, max(right, left + _ZOOM) - 1, max(bottom, top + _ZOOM) - 1), fill=colour)

    def _titles(
        self, box: Box, title: str, x_label: str, y_label: str, *, above: int, below: int, beside: float
    ) -> None:
        centre = (box.left + box.right) / 2
        self._text(centre, box.top - above, title, 16)
        self._text(centre, box.bottom + below, x_label, 14)
        self._upright.append((box.left - beside, (box.top + box.bottom) / 2, y_label))

    def _draw(self, x: Floats, y: Floats, series: Series) -> None:
        """A series at these pixels."""
        points = [(across, down) for across, down in (np.array([x + 0.5, y + 0.5]).T * _ZOOM).tolist()]
        if series.style == "band":
            self._pen.polygon(points, fill=(*ImageColor.getrgb(series.colour), 40))
        elif series.style == "dashed":
            for left in np.arange(points[0][0], points[-1][0], 10 * _ZOOM):
                dash = (left, points[0][1], min(left + 6 * _ZOOM, points[-1][0]), points[0][1])
                self._pen.line(dash, series.colour, 3 * _ZOOM // 2)
        elif series.style in ("line", "joined"):
            self._pen.line(points, series.colour, 2 * _ZOOM if series.style == "line" else 3 * _ZOOM // 2)
        radius = {"dots": 3.0, "joined": 2.2, "marks": 5.0}.get(series.style, 0.0) * _ZOOM
        for across, down in points if radius else ():
            self._pen.ellipse((across - radius, down - radius, across + radius, down + radius), series.colour)

    def _legend(self, box: Box, labelled: Sequence[Series]) -> None:
        """In a row above the plot, where it can hide nothing."""
        widths = [_font(12).getlength(series.label) + 38 for series in labelled]
        left, y = (box.left + box.right - sum(widths) + 14) / 2, box.top - 12
        for series, width in zip(labelled, widths, strict=True):
            x = np.array([left + 10] if series.style in ("dots", "marks") else [left, left + 18])
            self._draw(x, np.full(len(x), y), series)
            self._text(left + 24, y, series.label, 12, "lm")
            left += width

    def plot(
        self, box: Box, series: Sequence[Series], *, title: str = "", x_label: str = "", y_label: str = ""
    ) -> None:
        """Axes that fill the box. The title and legend take 50 pixels above it, and the labels 50 below and 75 left."""
        x_low, x_high, x_ticks = _scale(np.concatenate([one.x for one in series]), int(box.right - box.left) // 55)
        y_low, y_high, y_ticks = _scale(np.concatenate([one.y for one in series]), int(box.bottom - box.top) // 30)

        def across(x: Floats | float) -> Floats:
            return np.asarray(box.left + (x - x_low) / (x_high - x_low) * (box.right - box.left))

        def down(y: Floats | float) -> Floats:
            return np.asarray(box.bottom - (y - y_low) / (y_high - y_low) * (box.bottom - box.top))

        for tick, text in x_ticks.items():
            at = float(across(tick))
            self._rule(box._replace(left=at, right=at), _GRID)
            self._text(at, box.bottom + 14, text)
        for tick, text in y_ticks.items():
            at = float(down(tick))
            self._rule(box._replace(top=at, bottom=at), _GRID)
            self._text(box.left - 7, at, text, anchor="rm")
        self._rule(box._replace(right=box.left), GREY)
        self._rule(box._replace(top=box.bottom), GREY)
        for one in series:
            self._draw(across(one.x), down(one.y), one)
        labelled = [one for one in series if one.label]
        self._legend(box, labelled)
        beside = max([_font(13).getlength(text) for text in y_ticks.values()] + [30]) + 22
        self._titles(box, title, x_label, y_label, above=36, below=37, beside=beside)

    def heat_map(self, box: Box, cells: HeatMap, *, title: str, x_label: str, y_label: str) -> None:
        """Cells that fill the box, with their figures where there is room, and a colour scale to its right."""
        limit = max(float(np.nanmax(np.abs(cells.values))), 1.0)
        width, height = (box.right - box.left) / len(cells.columns), (box.bottom - box.top) / len(cells.rows)
        for row, column in np.argwhere(~np.isnan(cells.values)).tolist():
            left, top, value = box.left + column * width, box.top + row * height, float(cells.values[row, column])
            cell = Box(left, top, left + width - 1, top + height - 1)
            if cells.boxed[row, column]:
                self._rule(cell, BLACK)
                cell = Box(cell.left + 1, cell.top + 1, cell.right - 1, cell.bottom - 1)
            self._rule(cell, _shade(value / limit))
            if width > 36 and height > 14:
                figure, ink = f"{round(value, 1) + 0.0:.1f}", "white" if abs(value) > 0.7 * limit else BLACK
                self._text(left + width / 2, top + height / 2, figure.replace("-", "−"), 12, colour=ink)
        for row in range(0, len(cells.rows), math.ceil(15 / height)):
            self._text(box.left - 7, box.top + (row + 0.5) * height, cells.rows[row], anchor="rm")
        for column in range(0, len(cells.columns), math.ceil(38 / width)):
            for line, text in enumerate(cells.columns[column].splitlines()):
                self._text(box.left + (column + 0.5) * width, box.bottom + 13 + 14 * line, text, 12)

        edges = np.linspace(box.top, box.bottom, 12)
        for share, top, bottom in zip(np.linspace(1, -1, 11), edges, edges[1:], strict=False):
            self._rule(Box(box.right + 18, top, box.right + 32, bottom), _shade(share))
        for y, text in (
            (box.top + 6, f"+{limit:.1f}"),
            ((box.top + box.bottom) / 2, "0"),
            (box.bottom - 6, f"−{limit:.1f}"),
        ):
            self._text(box.right + 37, y, text, 12, "lm")
        lines = max(len(column.splitlines()) for column in cells.columns)
        beside = max(_font(13).getlength(row) for row in cells.rows) + 24
        self._titles(box, title, x_label, y_label, above=20, below=22 + 14 * lines, beside=beside)

    def data_uri(self) -> str:
        image = self._image.reduce(_ZOOM)
        pen = ImageDraw.Draw(image)
        for x, y, text, size, anchor, colour in self._texts:
            pen.text((x, y), text, colour, _font(size), anchor)
        for x, y, text in self._upright:
            mask = Image.new("L", (round(_font(14).getlength(text)) + 2, 20))
            ImageDraw.Draw(mask).text((1, 10), text, 255, _font(14), "lm")
            image.paste(BLACK, (round(x - 10), round(y - mask.width / 2)), mask.rotate(90, expand=True))
        return as_data_uri(small_png(image, 64))
