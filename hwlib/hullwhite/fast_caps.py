"""The fast solver for caps: Newton's method on whole arrays, with Black's closed-form derivatives."""

import numpy as np

from hwlib._newton import rising_roots
from hwlib.arrays import Floats
from hwlib.hullwhite.caps import CapPricer, Caps
from hwlib.hullwhite.engine import Bounds, Stepper
from hwlib.hullwhite.steps import accumulated

_NO_STEPS = np.empty(0)


class FastCaps:
    """The fast solver for caps and floors."""

    def __init__(self, caps: Caps) -> None:
        self._caps, self._pricer = caps, CapPricer(caps)

    def model_vols(self, alphas: Floats, ends: Floats, sigmas: Floats) -> Floats:
        return self._pricer.vols(self._pricer.variances(alphas, ends, sigmas))[0]

    def _minimum(
        self, vols: Floats, alphas: Floats, start: Floats | None, bounds: Bounds, tolerance: float
    ) -> tuple[Floats, Floats]:
        """The constant σ at which the error's gradient, `Σ (model - market) slope`, is 0; and the vols there."""
        pricer, market = self._pricer, vols[:, None]
        units = pricer.variances(alphas, _NO_STEPS, np.ones((1, len(alphas))))
        if start is None:
            lines = np.sqrt(self._caps.total(pricer.vol_weights(market) * units))
            start = vols @ lines / (lines * lines).sum(axis=0)
        seen: list[tuple[Floats, Floats, Floats, Floats]] = []

        def miss(sigma: Floats) -> tuple[Floats, Floats]:
            model, slope = pricer.vols(units * sigma**2)
            size = (model * slope).sum(axis=0)
            value, rate = np.log(size / (vols @ slope)), (slope * slope).sum(axis=0) / size
            if seen:  # Gauss-Newton's rate leaves out the vols' bend, which the secant has
                step = np.log(sigma / seen[-1][0])
                rate = np.where(np.abs(step) > 1e-9, (value - seen[-1][1]) / step, rate)
            seen.append((sigma, value, model, slope))
            return value, rate

        best = rising_roots(miss, start, *bounds, what="a constant σ", tolerance=tolerance)
        sigma, _, model, slope = seen[-1]
        return best, model + slope * (best / sigma - 1)

    def constant_sigmas(self, vols: Floats, alphas: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
        sigmas, fitted = self._minimum(vols, alphas, None, bounds, 1e-5)
        return sigmas, ((fitted - vols[:, None]) ** 2).sum(axis=0)

    def nearest_sigma(self, vols: Floats, alpha: float, start: float, bounds: Bounds) -> tuple[float, Floats]:
        sigma, fitted = self._minimum(vols, np.array([alpha]), np.array([start]), bounds, 1e-9)
        return float(sigma[0]), fitted[:, 0]

    def stepper(self, vols: Floats, alphas: Floats) -> Stepper:
        """A cap depends on every step before its expiry, so each σ is solved given the earlier ones."""
        caps, pricer = self._caps, self._pricer
        shares, row = pricer.shares(alphas, caps.expiry[:-1])
        targets, edges = pricer.market_values(vols)[0], np.append(caps.first, len(row))

        def step(earlier: Floats, start: Floats, low: Floats, high: Floats) -> Floats:
            i = len(earlier)
            own = slice(edges[i], edges[i + 1])
            carried, gain = accumulated(shares, earlier)[row[own]], shares[row[own], i]

            def miss(sigma: Floats) -> tuple[Floats, Floats]:
                added = gain * sigma**2
                values, slopes = pricer.period_values(carried + added, own)
                value = values.sum(axis=0)
                return np.log(value / targets[i]), (slopes * added / (carried + added)).sum(axis=0) / value

            return rising_roots(miss, start, low / 2, high * 2, what=f"σ up to {caps.expiry_date[i]}")

        return step
