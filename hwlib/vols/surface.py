"""Normal vols between the quotes of a swaption matrix or cube."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, eye_array

from hwlib.arrays import Bools, Floats, Ints, finite
from hwlib.dates import model_time
from hwlib.errors import InputError

__all__ = ["SurfacePoint", "VolSurface"]

_SNAP_YEARS = 8 / 365


def axis_years(starts: object, ends: object) -> Floats:
    """The time between dates as a surface's expiry or tenor. Within 8 days of whole months it takes their quotes.

    >>> axis_years("2026-03-18", ["2027-03-22", "2026-03-25"]).round(4)
    array([1.    , 0.0192])
    """
    exact = model_time(starts, ends) * 365 / 365.25
    whole = np.round(exact * 12) / 12
    return np.where((np.abs(whole - exact) < _SNAP_YEARS) & (whole > 0), whole, exact)


@dataclass(frozen=True)
class SurfacePoint:
    """A vol, and whether it lies between quotes rather than on one.

    >>> SurfacePoint(0.008, interpolated=False).vol
    0.008
    """

    vol: float
    interpolated: bool


class _Blend(NamedTuple):
    """For each point, down: the `positions` of eight values, their `weights`, and whether it was `found` at all."""

    positions: Ints
    weights: Floats
    found: Bools

    def of(self, values: Floats) -> Floats:
        return np.asarray(np.vecdot(self.weights, values[self.positions]))

    def matrix(self, columns: int) -> csr_array:
        starts = np.arange(len(self.found) + 1) * self.weights.shape[1]
        return csr_array((self.weights.ravel(), self.positions.ravel(), starts), shape=(len(self.found), columns))


def _linear(low: Floats, high: Floats, x: Floats) -> Floats:
    """The weights of `low` and `high` at `x`, along a new last axis."""
    share = np.divide(x - low, high - low, out=np.zeros(low.shape), where=high > low)
    return np.stack([1 - share, share], axis=-1)


def _neighbours(axis: Floats, x: Floats, usable: Bools) -> tuple[Ints, Floats, Bools]:
    """The nearest usable places on each side of `x`, or the one nearest twice; their weights; whether both exist."""
    below, above = usable & (axis <= x[..., None]), usable & (axis >= x[..., None])
    low, high = len(axis) - 1 - below[..., ::-1].argmax(axis=-1), above.argmax(axis=-1)
    has_low, has_high = below.any(axis=-1), above.any(axis=-1)
    low, high = np.where(has_low, low, high), np.where(has_high, high, low)
    return np.stack([low, high], axis=-1), _linear(axis[low], axis[high], x), np.asarray(has_low & has_high)


class _Cube:
    """Distinct points, in rows of expiry, tenor and offset, for interpolation that passes over holes."""

    def __init__(self, points: Floats) -> None:
        (self.expiries, row), (self.tenors, column) = (np.unique(points[:, i], return_inverse=True) for i in (0, 1))
        self.offsets, place = np.unique(points[:, 2], return_inverse=True)
        keys = (row * len(self.tenors) + column) * len(self.offsets) + place
        self.order = np.argsort(keys)
        self.keys, self.sorted_offsets = keys[self.order], points[self.order, 2]
        shape = (len(self.expiries), len(self.tenors))
        self.lowest, self.highest = np.full(shape, np.inf), np.full(shape, -np.inf)
        np.minimum.at(self.lowest, (row, column), points[:, 2])
        np.maximum.at(self.highest, (row, column), points[:, 2])

    def blend(self, points: Floats, *, hold: bool) -> _Blend:
        """Linear in offset, then in tenor, then in expiry. With `hold`, flat beyond the tenors and expiries."""
        expiry, tenor, offset = points.T
        covered = (self.lowest <= offset[:, None, None]) & (offset[:, None, None] <= self.highest)
        if hold:
            usable = covered.any(axis=2)
        else:
            across = tenor[:, None, None]
            usable = (covered & (self.tenors <= across)).any(axis=2) & (covered & (self.tenors >= across)).any(axis=2)
        rows, by_row, between = _neighbours(self.expiries, expiry, usable)
        found = usable.any(axis=1) if hold else between
        columns, by_column, _ = _neighbours(self.tenors, tenor[:, None], covered[np.arange(len(rows))[:, None], rows])

        smiles, wanted = (rows[:, :, None] * len(self.tenors) + columns) * len(self.offsets), offset[:, None, None]
        at_or_below = np.searchsorted(self.keys, smiles + np.searchsorted(self.offsets, wanted, side="right")) - 1
        at_or_above = np.searchsorted(self.keys, smiles + np.searchsorted(self.offsets, wanted))
        places = np.clip(np.stack([at_or_below, at_or_above], axis=-1), 0, len(self.keys) - 1)
        by_offset = _linear(self.sorted_offsets[places[..., 0]], self.sorted_offsets[places[..., 1]], wanted)
        weights = ((by_row * found[:, None])[:, :, None] * by_column)[..., None] * by_offset
        return _Blend(self.order[places].reshape(-1, 8), weights.reshape(-1, 8), found)


class _Spreads(NamedTuple):
    """The smiles' points, with 0 added to each; their spreads over the money; and those as a map of the vols."""

    cube: _Cube
    values: Floats
    matrix: csr_array


def _points(expiries: ArrayLike, tenors: ArrayLike, offsets: ArrayLike) -> Floats:
    columns = np.broadcast_arrays(finite(expiries, "expiry"), finite(tenors, "tenor"), finite(offsets, "offset"))
    return np.stack(columns, axis=-1).reshape(-1, 3).round(10)


class VolSurface:
    """Normal vols by expiry and tenor, in years, and by strike less forward. Holes are allowed.

    Vols are linear in strike, then in tenor, then in expiry. Away from the money it is the spread over
    the at-the-money vol that is interpolated, where there is one, since smiles are quoted on coarser
    grids; beyond their expiries and tenors the nearest spread holds. Nothing else is extrapolated.

    >>> surface = VolSurface([1, 3], [10, 10], [0.008, 0.009])
    >>> round(surface.at(2, 10).vol, 6), surface.at(2, 10).interpolated, surface.at(5, 10)
    (0.0085, True, None)
    """

    def __init__(self, expiries: ArrayLike, tenors: ArrayLike, vols: ArrayLike, *, offsets: ArrayLike = 0.0) -> None:
        *axes, given = np.broadcast_arrays(expiries, tenors, offsets, finite(vols, "vol"))
        self._given, self._vols = _points(*axes), given.ravel()
        self._quoted: dict[tuple[float, ...], int] = {}
        for i, (expiry, tenor, offset) in enumerate(self._given.tolist()):
            first = self._quoted.setdefault((expiry, tenor, offset), i)
            if first != i and self._vols[first] != self._vols[i]:
                raise InputError(f"{expiry:g}Y x {tenor:g}Y has two vols at {offset * 1e4:+g} bp from the money.")
        self._distinct = np.array(list(self._quoted.values()), dtype=np.intp)

    @property
    def has_smile(self) -> bool:
        """Whether any vol is quoted away from the money."""
        return bool(self._given[:, 2].any())

    @cached_property
    def _cube(self) -> _Cube:
        return _Cube(self._given[self._distinct])

    def _direct(self, points: Floats) -> _Blend:
        blend = self._cube.blend(points, hold=False)
        return blend._replace(positions=self._distinct[blend.positions])

    @cached_property
    def _spreads(self) -> _Spreads | None:
        away = self._distinct[self._given[self._distinct, 2] != 0]
        centres, centre_of = np.unique(self._given[away] * [1, 1, 0], axis=0, return_inverse=True)
        base = self._direct(centres)
        away, centre_of = away[base.found[centre_of]], centre_of[base.found[centre_of]]
        if not len(away):
            return None
        count, cube = len(self._vols), _Cube(np.concatenate([self._given[away], centres[base.found]]))
        matrix = eye_array(count, format="csr")[away] - base.matrix(count)[centre_of]
        matrix.resize(len(cube.keys), count)
        return _Spreads(cube, matrix @ self._vols, matrix)

    def _blends(self, points: Floats) -> tuple[_Blend, _Blend | None, Bools]:
        """Each point as a blend of the vols plus one of the spreads, and whether it is quoted itself."""
        quoted = np.array([tuple(point) in self._quoted for point in points.tolist()], dtype=bool)
        away = (points[:, 2] != 0) & ~quoted
        if not away.any() or self._spreads is None:
            return self._direct(points), None, quoted
        at_the_money = points.copy()
        at_the_money[away, 2] = 0.0
        base, spread = self._direct(at_the_money), self._spreads.cube.blend(points, hold=True)
        smiled = away & base.found & spread.found
        if (unsmiled := away & ~smiled).any():
            for whole, part in zip(base, self._direct(points[unsmiled]), strict=True):
                np.asarray(whole)[unsmiled] = part
        return base, spread._replace(weights=spread.weights * smiled[:, None]), quoted

    def vols(self, expiries: ArrayLike, tenors: ArrayLike, offsets: ArrayLike = 0.0) -> tuple[Floats, Bools]:
        """The vol at each of many points, NaN outside the quotes; and whether it is interpolated.

        >>> VolSurface([1, 3], [10, 10], [0.008, 0.009]).vols([1, 2, 5], 10)
        (array([0.008 , 0.0085,    nan]), array([False,  True, False]))
        """
        points = _points(expiries, tenors, offsets)
        if not self._quoted:
            return np.full(len(points), np.nan), np.zeros(len(points), dtype=bool)
        base, spread, quoted = self._blends(points)
        vols = base.of(self._vols)
        if spread and self._spreads:
            vols += spread.of(self._spreads.values)
        return np.where(base.found, vols, np.nan), base.found & ~quoted

    def weights(self, expiries: ArrayLike, tenors: ArrayLike, offsets: ArrayLike = 0.0) -> csr_array:
        """The derivatives of `vols`, down, in the vols that were given, across. A point outside them has none.

        >>> VolSurface([1, 3], [10, 10], [0.008, 0.009]).weights([1.5], 10).toarray()
        array([[0.75, 0.25]])
        """
        base, spread, _ = self._blends(_points(expiries, tenors, offsets))
        weights = base.matrix(len(self._vols))
        if spread and self._spreads:
            weights = weights + spread.matrix(len(self._spreads.values)) @ self._spreads.matrix
        return weights

    def at(self, expiry: float, tenor: float, offset: float = 0.0) -> SurfacePoint | None:
        """The vol at a point, or None outside the quotes."""
        if (position := self._quoted.get((round(expiry, 10), round(tenor, 10), round(offset, 10)))) is not None:
            return SurfacePoint(float(self._vols[position]), interpolated=False)
        (vol,), (interpolated,) = self.vols(expiry, tenor, offset)
        return None if np.isnan(vol) else SurfacePoint(float(vol), bool(interpolated))
