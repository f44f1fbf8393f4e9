"""How the vol that a surface gives to an option moves with the quotes.

It is a weighted sum of quoted vols. Rates move it too wherever a strike is fixed, the option's or a quote's,
because the surface is drawn against strike less forward.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hwlib.arrays import Bools, Floats, Ints
from hwlib.columns import Columns
from hwlib.hullwhite.quoted import QuotedVols
from hwlib.risk.curves import CurveSlopes
from hwlib.risk.quoted_vols import quote_slopes
from hwlib.vols import VolSurface

_STEP = 1e-6  # in strike. A smile is straight between its quotes, so this has only to stay between them


class Points(NamedTuple):
    """Places on a surface."""

    down: Floats
    across: Floats
    offsets: Floats


def taken(table: Columns, rows: Ints) -> Columns:
    return {name: column[rows] for name, column in table.items()}


def _slope(lower: Floats, at: Floats, higher: Floats) -> Floats:
    """The mean of the slopes on the two sides. At a smile's end, where one side jumps or has no vol, the other's."""
    sides = np.array([at - lower, higher - at]) / _STEP
    size = np.where(np.isnan(sides), np.inf, np.abs(sides))
    smooth = np.isfinite(size) & (size <= 1 + 10 * size[::-1])
    return np.asarray(np.where(smooth, sides, 0.0).sum(axis=0) / np.maximum(smooth.sum(axis=0), 1))


def _apart(reads: Bools) -> list[list[int]]:
    """The columns in groups, none of which has two that one row reads."""
    groups: list[list[int]] = []
    for column in range(reads.shape[1]):
        group = next((group for group in groups if not reads[reads[:, column]][:, group].any()), None)
        if group is None:
            groups.append([column])
        else:
            group.append(column)
    return groups


@dataclass(frozen=True, eq=False)
class SurfaceSlopes:
    """The surface of some `quotes`, all of which have a vol. `columns` are their places among the `width` inputs."""

    curves: CurveSlopes
    quotes: Columns
    quoted: QuotedVols
    columns: Ints
    width: int

    def _by_smile(self, points: Points, vols: Floats, reads: Bools, smile_of: Ints) -> Floats:
        """The slope of each point's vol in the offset of the fixed strikes of each smile that it `reads`."""
        quoted, slopes = self.quoted, np.zeros(reads.shape)
        for group in _apart(reads):
            steps = np.isin(smile_of, group) * _STEP
            lower, higher = (
                VolSurface(quoted.down, quoted.across, quoted.vols, offsets=quoted.offsets + step).vols(*points)[0]
                for step in (-steps, steps)
            )
            slopes[:, group] = _slope(lower, vols, higher)[:, None] * reads[:, group]
        return slopes

    def at(self, points: Points, offset_slopes: Floats) -> tuple[Floats, Floats]:
        """The vols at points inside the quotes, and their slopes in the inputs, given those of the points' offsets."""
        quoted, surface, count = self.quoted, self.quoted.surface, len(self.curves.rows)
        (vols, between), sparse = surface.vols(*points), surface.weights(*points)
        needed = np.unique(sparse.indices[sparse.data != 0])
        weights, quotes = sparse[:, needed].toarray(), taken(self.quotes, needed)
        of_quotes = quote_slopes(self.curves, quotes, quoted.offsets[needed], quoted.vols[needed])
        slopes = np.zeros((len(vols), self.width))
        slopes[:, :count], slopes[:, self.columns[needed]] = weights @ of_quotes.rates, weights * of_quotes.own

        # A point that is on a quote moves along its smile only as far as it parts from that quote.
        along = offset_slopes - np.where(between[:, None], 0.0, weights @ of_quotes.offsets)
        if surface.has_smile and np.abs(along).max() > 1e-9:
            lower, higher = (surface.vols(points.down, points.across, points.offsets + x)[0] for x in (-_STEP, _STEP))
            slopes[:, :count] += _slope(lower, vols, higher)[:, None] * along

        fixed = ~np.isnan(self.quotes["strike"])
        if len(moving := np.flatnonzero(fixed[needed] & weights[between].any(axis=0))):
            smile_of = np.unique(np.array([quoted.down, quoted.across]).T, axis=0, return_inverse=True)[1]
            smiles, first = np.unique(smile_of[needed[moving]], return_index=True)
            members = np.equal.outer(smile_of, smiles) & fixed[:, None]
            reads = (np.abs(weights) @ members[needed] > 0) & between[:, None]
            numbered = np.where(members.any(axis=1), members.argmax(axis=1), -1)
            slopes[:, :count] += self._by_smile(points, vols, reads, numbered) @ of_quotes.offsets[moving[first]]
        return vols, slopes
