import base64
import io
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from hwlib.report.charts import RED, Box, Canvas, Series
from hwlib.report.run_figures import run_figures


def pixels(uri):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2]))).convert("RGB")).astype(int)


@pytest.mark.parametrize(
    "config", ["", 'best_fit.instruments = [{ tenors = ["2Y", "10Y"], offsets_bp = [-50, 0, 50] }]']
)
def test_a_runs_figures_are_small_and_not_blank(calibrate, usd, config):
    run = calibrate(*usd, config=config)
    drawn = {name: draw() for name, _, draw in run_figures(run, run)}
    assert list(drawn) == ["curves", "alpha-profile", "sigma-strip", "vol-errors"]
    assert sum(map(len, drawn.values())) < 75_000
    for image in map(pixels, drawn.values()):
        assert image[0, 0].tolist() == [255, 255, 255]
        assert (np.ptp(image, axis=2) > 60).mean() > 0.002  # some of it has colour


@pytest.mark.parametrize("scale", [1e-3, 1.0, -250.0])
def test_a_point_is_drawn_where_its_axes_put_it(scale):
    """The axes run 5% beyond the data, so the point a quarter along lies at 0.3 / 1.1 of the box."""
    canvas, ends = Canvas(300), np.array([0.0, 4.0])
    series = [Series(ends, ends * scale, "#8a8f98"), Series(np.array([1.0]), np.array([2 * scale]), RED, "marks")]
    canvas.plot(Box(100, 50, 650, 250), series)
    image = pixels(canvas.data_uri())
    assert np.argwhere(image[..., 0] - image[..., 1] > 100).mean(axis=0) == pytest.approx([150, 250], abs=1)


def test_drawing_them_does_not_import_matplotlib():
    code = "import sys, hwlib.report.run_figures; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
