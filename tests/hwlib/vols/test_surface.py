import numpy as np
import pytest

from hwlib.vols import SurfacePoint, VolSurface
from hwlib.vols.surface import axis_years


def plane(expiry, tenor, offset):
    return 0.008 + 1e-4 * expiry - 5e-5 * tenor + 0.05 * offset


def test_a_plane_comes_back_through_holes_and_weights_give_the_vols():
    random = np.random.default_rng(0)
    grid = np.array(np.meshgrid([1, 2, 5, 10], [1, 5, 10, 30], [-0.01, 0, 0.005, 0.02])).reshape(3, -1)
    edge = np.isin(grid[1], (1, 30)) & np.isin(grid[0], (1, 10))
    points = grid[:, edge | (random.random(64) < 0.5)]
    surface = VolSurface(*points[:2], plane(*points), offsets=points[2])
    asked = random.uniform([1, 1, -0.01], [10, 30, 0.02], (200, 3)).T
    vols, interpolated = surface.vols(*asked)
    assert vols == pytest.approx(plane(*asked), abs=1e-11)
    assert interpolated.all()
    assert not surface.vols(*points)[1].any()
    assert surface.weights(*asked) @ plane(*points) == pytest.approx(vols, abs=1e-16)
    assert np.isnan(surface.vols([0.9, 5, 5], [5, 31, 5], [0, 0, 0.021])[0]).all()


def test_strikes_with_no_vol_at_the_money_are_interpolated_as_they_are():
    surface = VolSurface([1, 1, 3, 3], 5, [0.008, 0.009, 0.010, 0.011], offsets=[0.01, 0.02, 0.01, 0.02])
    assert surface.vols(2, 5, [0.015, 0.0])[0] == pytest.approx([0.0095, np.nan], nan_ok=True)


def test_a_date_near_whole_months_takes_their_quotes():
    assert axis_years("2026-03-18", ["2031-03-24", "2031-04-02"]) == pytest.approx([5, 1841 / 365.25])


def test_a_coarse_smile_is_a_spread_over_the_money():
    surface = VolSurface([1, 2, 3, 1, 3], [10] * 5, [80, 90, 84, 86, 86], offsets=[0, 0, 0, 0.01, 0.01])
    assert surface.at(2, 10, 0.005) == SurfacePoint(92, interpolated=True)
    assert surface.at(2, 10, 0.02) is None
    assert surface.at(4, 10, 0.01) is None
    assert VolSurface([1] * 3, [1, 2, 2], [70, 80, 85], offsets=[0, 0, 0.01]).at(1, 1, 0.01).vol == 75
