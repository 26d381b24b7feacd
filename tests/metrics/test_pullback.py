"""What a change of chart preserves, and what it does not."""

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from zoo import one_step, paraboloid

A = np.array([[2.0, 1.0], [-0.5, 1.5]])
CHARTS = {"affine": lambda u: A @ u + 1, "curved": lambda u: anp.sinh(A @ u)}
START = np.array([0.5, -0.2])
fun = lambda w: anp.sum((w - np.array([-1.0, 1.0])) ** 2)


def test_the_paraboloid_is_the_pullback_of_its_surface():
    metric = gm.PullbackMetric(lambda w: anp.append(w, w @ w / 2))
    assert_allclose(metric.matrix(START), paraboloid(START), rtol=1e-15)


def test_the_flow_does_not_depend_on_the_chart():
    phi, times = CHARTS["curved"], [0.3, 1.0]
    there = gm.gradient_flow(
        lambda u: fun(phi(u)), START, gm.PullbackMetric(phi, gm.Paraboloid()), times
    )
    here = gm.gradient_flow(fun, phi(START), gm.Paraboloid(), times)
    assert_allclose([phi(u) for u in there.x], here.x, atol=1e-8)


@pytest.mark.parametrize("chart", CHARTS)
@pytest.mark.parametrize("method", [gm.NaturalGradient, gm.Mirrorless, gm.GeodesicDescent])
def test_only_geodesic_descent_is_invariant_beyond_affine_changes(chart, method):
    phi, options = CHARTS[chart], {"method": method(0.1), "maxiter": 2, "tol": 0}
    there = gm.minimize(
        lambda u: fun(phi(u)), START, gm.PullbackMetric(phi, gm.Paraboloid()), **options
    )
    distance = np.abs(
        phi(there.x) - gm.minimize(fun, phi(START), gm.Paraboloid(), **options).x
    ).max()
    assert distance < 1e-8 if chart == "affine" or method is gm.GeodesicDescent else distance > 1e-3


@pytest.mark.parametrize(
    "metric", [gm.Entropy(gm.Simplex()), gm.DiagonalMetric(lambda w: 1 / w, domain=gm.Simplex())]
)
def test_geodesics_of_the_simplex_are_great_circles_in_square_roots(metric):
    w, g = np.array([0.2, 0.3, 0.5]), np.array([1.0, -0.5, 0.25])
    tangent = -np.sqrt(w) * (g - g @ w) / 2
    angle = np.linalg.norm(tangent)
    expected = (np.cos(angle) * np.sqrt(w) + np.sin(angle) * tangent / angle) ** 2
    assert_allclose(one_step(metric, gm.GeodesicDescent(1.0), w, g), expected, rtol=1e-8)
