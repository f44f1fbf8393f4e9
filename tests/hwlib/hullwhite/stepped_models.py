"""Models whose σ steps twice, and quadrature across those steps."""

from scipy.integrate import quad

from hwlib import hullwhite as hw
from hwlib.curves import NelsonSiegelCurve

CURVE = NelsonSiegelCurve([0.035, -0.015, 0.02], 0.4)
ENDS, SIGMAS = [1.0, 4.0], [0.008, 0.013, 0.006]
MODELS = [hw.HullWhite(alpha, SIGMAS, ENDS) for alpha in (-0.2, 0.03, 0.6)]


def integral(f, a, b):
    return quad(f, a, b, points=[t for t in (1, 3, 4) if a < t < b] or None, epsabs=0, epsrel=1e-13)[0]


def sigma(s):
    return SIGMAS[int(s > 1) + int(s > 4)]
