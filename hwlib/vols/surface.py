"""Normal vols between the quotes of a swaption matrix or cube."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hwlib.arrays import finite
from hwlib.errors import InputError

__all__ = ["SurfacePoint", "VolSurface"]


@dataclass(frozen=True)
class SurfacePoint:
    """A vol, and whether it lies between quotes rather than on one.

    >>> SurfacePoint(0.008, interpolated=False).vol
    0.008
    """

    vol: float
    interpolated: bool


def _along(
    axis: Iterable[float], x: float, value: Callable[[float], SurfacePoint | None], *, hold: bool = False
) -> SurfacePoint | None:
    """The value at `x`, or linear between the nearest points that have one. With `hold`, flat beyond those."""
    points = sorted(axis)
    split = bisect_left(points, x)
    if split < len(points) and points[split] == x and (exact := value(x)):
        return exact
    below = next(((p, v.vol) for p in reversed(points[:split]) if (v := value(p))), None)
    above = next(((p, v.vol) for p in points[split:] if (v := value(p))), None)
    if below is None or above is None:
        nearest = below or above
        return SurfacePoint(nearest[1], interpolated=True) if hold and nearest else None
    share = (x - below[0]) / (above[0] - below[0])
    return SurfacePoint(below[1] + share * (above[1] - below[1]), interpolated=True)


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
        given = {"expiry": expiries, "tenor": tenors, "offset": offsets}
        keys = [finite(values, name).round(10) for name, values in given.items()]
        columns = (column.tolist() for column in np.broadcast_arrays(*keys, finite(vols, "vol")))
        self._smiles: dict[float, dict[float, dict[float, float]]] = {}
        for expiry, tenor, offset, vol in zip(*columns, strict=True):
            if self._smiles.setdefault(expiry, {}).setdefault(tenor, {}).setdefault(offset, vol) != vol:
                raise InputError(f"{expiry:g}Y x {tenor:g}Y has two vols at {offset * 1e4:+g} bp from the money.")

    @property
    def has_smile(self) -> bool:
        """Whether any vol is quoted away from the money."""
        return any(any(smile) for tenors in self._smiles.values() for smile in tenors.values())

    def _interpolate(self, expiry: float, tenor: float, offset: float, *, spread: bool) -> SurfacePoint | None:
        def node(e: float, t: float) -> SurfacePoint | None:
            smile = self._smiles[e][t]
            base = self.at(e, t) if spread else SurfacePoint(0.0, False)
            if base is None:
                return None
            points = {0.0: base.vol} | smile if spread else smile
            return _along(points, offset, lambda k: SurfacePoint(points[k] - base.vol, False))

        def row(e: float) -> SurfacePoint | None:
            return _along(self._smiles[e], tenor, lambda t: node(e, t), hold=spread)

        return _along(self._smiles, expiry, row, hold=spread)

    def at(self, expiry: float, tenor: float, offset: float = 0.0) -> SurfacePoint | None:
        """The vol at a point, or None outside the quotes."""
        expiry, tenor, offset = (float(np.round(x, 10)) if x % 1 else x for x in (expiry, tenor, offset))
        if (quoted := self._smiles.get(expiry, {}).get(tenor, {}).get(offset)) is not None:
            return SurfacePoint(quoted, interpolated=False)
        base = self.at(expiry, tenor) if offset else None
        if base and (spread := self._interpolate(expiry, tenor, offset, spread=True)):
            return SurfacePoint(base.vol + spread.vol, interpolated=True)
        return self._interpolate(expiry, tenor, offset, spread=False)
