"""Quotes that stand out from their neighbours."""

from statistics import median

import numpy as np

from hwlib.arrays import Floats


def _beyond(values: Floats, one: Floats, other: Floats) -> Floats:
    """How far each value lies outside the range of two others."""
    return np.asarray(values - np.minimum(np.maximum(values, np.minimum(one, other)), np.maximum(one, other)))


def _spikes(values: Floats, ends: float = np.nan) -> Floats:
    """Along the last axis, how far each value lies beyond both of its neighbours; NaN at a hole.

    A value between its neighbours scores 0, however uneven the grid or steep the slope.
    """
    spikes = np.full(values.shape, ends)
    spikes[..., 1:-1] = _beyond(values[..., 1:-1], values[..., :-2], values[..., 2:])
    return spikes


def _remoteness(times: Floats) -> Floats:
    """For each inner point, 1 if its neighbours are near, and more where a hump between them is natural."""
    return np.asarray(np.maximum(np.log2((times[2:] + 0.5) / (times[:-2] + 0.5)) - 1, 1))


def _shifted_lines(matrix: Floats, times: Floats) -> Floats:
    """For each inner column of three or more values, the excess over its neighbours that all of them share."""
    spikes, shared = _spikes(matrix), np.zeros(len(times))
    least, most = np.fmin.reduce(spikes), np.fmax.reduce(spikes)
    whole = (least * most > 0) & (np.isfinite(spikes).sum(axis=0) > 2)
    for column in np.flatnonzero(whole):
        shared[column] = median(spikes[np.isfinite(spikes[:, column]), column].tolist())
    shared[1:-1] /= _remoteness(times)
    return shared


def rate_spikes(maturities: Floats, rates: Floats) -> Floats:
    """Each rate's excess over the range of its two neighbours, for rising maturities.

    The longest is measured against the range from its neighbour to the line through the last two.
    """
    spikes = _spikes(rates, ends=0.0)
    if len(rates) > 2:
        reach = (maturities[-1] - maturities[-2]) / max(maturities[-2] - maturities[-3], 1e-9)
        onward = rates[-2] + (rates[-2] - rates[-3]) * reach
        spikes[-1] = _beyond(rates[-1], rates[-2], onward) / 2
        spikes[1:-1] /= _remoteness(maturities)
    return spikes


def forward_spikes(forwards: Floats) -> Floats:
    """Each forward rate's excess over the range of its two neighbours. The last one's step counts for half."""
    spikes = _spikes(forwards, ends=0.0)
    if len(forwards) > 2:
        spikes[-1] = (forwards[-1] - forwards[-2]) / 2
    return spikes


def vol_spikes(expiries: Floats, tenors: Floats, vols: Floats) -> Floats:
    """Each vol's excess over its neighbours, where it has the same sign along expiry and along tenor.

    At the matrix's edge the one neighbour counts for half, since vols often slope steeply there.
    A row or column that stands out as a whole needs only the one direction.
    """
    (rows, down), (columns, across) = (np.unique(axis, return_inverse=True) for axis in (expiries, tenors))
    matrix = np.full((len(rows), len(columns)), np.nan)
    matrix[down, across] = vols

    def along(values: Floats) -> Floats:
        spikes = _spikes(values)
        if values.shape[1] > 2:
            near = values[:, [1, -2]]
            spikes[:, [0, -1]] = _beyond(values[:, [0, -1]], near, near + 2 * (near - values[:, [2, -3]])) / 2
        return spikes

    by_tenor, by_expiry = along(matrix), along(matrix.T).T
    agreed = np.fmin(np.abs(by_tenor), np.abs(by_expiry)) * ~(by_tenor * by_expiry < 0)
    spikes = np.where(np.isnan(agreed), 0.0, agreed * np.sign(np.fmax(by_tenor, by_expiry)))[down, across]
    for shared in (_shifted_lines(matrix, columns)[across], _shifted_lines(matrix.T, rows)[down]):
        spikes = np.where(np.abs(shared) > np.abs(spikes), shared, spikes)
    return np.asarray(spikes)
