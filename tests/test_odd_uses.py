"""Extreme units, linear stretches and unreachable points, across the defaults and the mirrors."""

import autograd.numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

CENTER = np.array([1.0, 2.0, 3.0])


@pytest.mark.parametrize("unit", [1e-70, 1e-100, 1e-140])
def test_quasi_newton_finds_tiny_units_from_zero(unit):
    fun = lambda w: np.sum(np.array([1, 10, 100]) * (w / unit - CENTER) ** 2)
    result = gm.minimize(fun, np.zeros(3), gm.Euclidean(), gm.QuasiNewton())
    assert result.success
    assert_allclose(result.x / unit, CENTER, rtol=1e-5)


def test_a_memory_longer_than_the_run_is_not_allocated():
    curvatures = np.geomspace(1, 1e3, 40)
    fun = lambda w: np.sum(curvatures * (w - 1) ** 2)
    huge, ample, short = (
        gm.minimize(fun, np.zeros(40), gm.Euclidean(), gm.QuasiNewton(memory=memory))
        for memory in (10**15, 1000, 35)
    )
    assert 35 < huge.nit == ample.nit
    assert_allclose([huge.x, short.x], 1, rtol=1e-5)


@pytest.mark.parametrize("distance", [1e4, 1e7])
def test_trust_region_speeds_up_where_the_objective_is_linear(distance):
    target = distance * CENTER
    fun = lambda w: np.sum(np.logaddexp(w - target, target - w))
    jac = lambda w: np.tanh(w - target)
    result = gm.minimize(fun, np.ones(3), gm.Euclidean(), gm.TrustRegion(), jac=jac)
    assert result.success
    assert_allclose(result.x - target, 0, atol=1e-5)


@pytest.mark.parametrize("slope", [1e-200, 1.0, 1e100])
def test_trust_region_fails_cleanly_down_an_endless_slope(slope):
    result = gm.minimize(lambda w: -slope * np.sum(w), np.ones(2), gm.Euclidean(), gm.TrustRegion())
    assert not result.success
    assert result.status != gm.Status.BAD_METRIC


@pytest.mark.parametrize("kind", [gm.Entropy, gm.Burg])
def test_a_projection_that_runs_out_of_steps_is_refused(kind):
    with pytest.raises(gm.StepError, match="the search stopped"):
        gm.bregman_projection(kind(gm.Orthant()), [1, 1], [[1, 1]], 1e-150)


def test_an_unreachable_point_has_no_potential():
    metric = gm.InducedMetric(lambda u: u**2, [1, 1])
    for ask in (metric.potential, metric.to_dual, lambda w: metric.divergence(w, [1, 1])):
        with pytest.raises(gm.MetricError, match="cannot be computed"):
            ask([-1, 1])


def test_a_recovered_potential_that_overflows_is_refused():
    metric = gm.recover_potential(lambda w: np.eye(2) + np.outer(w, w), [0, 0], conformal=True)
    with pytest.raises(gm.MetricError, match="overflows"):
        metric.potential([30, 30])


def test_a_mapping_whose_data_have_changed_is_refused():
    scale = np.ones(2)
    metric = gm.InducedMetric(lambda u: scale * np.exp(u), np.zeros(2))
    scale *= 2
    with pytest.raises(gm.MetricError, match="make a new metric"):
        metric.to_dual(metric.start)


def test_an_empty_mapping_is_refused():
    with pytest.raises(gm.ArgumentError, match="empty"):
        gm.InducedMetric(lambda u: u[:0], [1, 2])
