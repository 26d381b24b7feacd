"""Accelerated methods against their own flows, at t = k√s."""

import numpy as np
import pytest
from scipy.special import hyp0f1

import geomirror as gm
from geomirror.errors import ArgumentError, GeomirrorError

TARGET = np.array([0.7, 0.25, 0.05])


def bessel(r, t):
    """The flow of ½x² from 1, which is Γ(r/2 + 1)(2/t)^(r/2) J_(r/2)(t)."""
    return hyp0f1(r / 2 + 1, -(t**2) / 4)


def bowl(methods, metric=None, **options):
    options = {"steps": [0.01], "horizon": 4, "jac": lambda w: w, **options}
    metric = metric or gm.Euclidean()
    return gm.compare(lambda w: w @ w / 2, [1.0], metric, methods=methods, **options)


def test_each_method_is_measured_against_the_flow_of_its_own_settings():
    methods = {
        "r=2": gm.Nesterov,
        "r=5": lambda s: gm.AcceleratedMirrorDescent(s, r=5),
        "plain": gm.NaturalGradient,
    }
    found = bowl(methods)
    assert found.accelerated == {"r=2": 2, "r=5": 5}
    for name, r in found.accelerated.items():
        flow, path = found.flows[name], found.results[name][0].path[:, 0]
        np.testing.assert_allclose(flow.x[:, 0], bessel(r, flow.t), atol=1e-10)
        expected = np.abs(path - bessel(r, 0.1 * np.arange(41))).max()
        assert found.errors[name][0] == pytest.approx(expected, rel=1e-8)
        assert found.path_errors[name][0] < 1e-10  # on a line, within the flow's first swing
    assert found.flow is found.flows["plain"]
    np.testing.assert_allclose(found.flow.x[:, 0], np.exp(-found.flow.t), atol=1e-10)
    assert "r=5 follows the accelerated flow with r = 5" in repr(found)


def test_the_default_steps_show_order_one_half_on_the_simplex():
    fun, jac = lambda x: np.sum((x - TARGET) ** 2), lambda x: 2 * (x - TARGET)
    options = {"jac": jac, "horizon": 2, "methods": [gm.AcceleratedMirrorDescent]}
    found = gm.compare(fun, [0.1, 0.1, 0.8], gm.Entropy(gm.Simplex()), **options)
    assert found.orders["AcceleratedMirrorDescent"] == pytest.approx(0.5, abs=0.03)
    assert not found.notes


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (gm.AdaptiveAveraging, "AdaptiveAveraging, which follows another flow"),
        (lambda s: gm.Nesterov(s, restart="speed"), "Nesterov with restart='speed'"),
        (lambda s: gm.Nesterov(s * s), "Pass the step on as it is"),
        (lambda s: gm.Nesterov(s, r=3 + s), "Only the step may vary"),
    ],
)
def test_a_method_without_a_matching_flow_is_refused_by_name(method, message):
    with pytest.raises(ArgumentError, match=message):
        bowl([method], steps=[0.04, 0.01])


def test_a_projection_that_would_part_method_and_flow_is_refused():
    with pytest.raises(ArgumentError, match="Nesterov leaves the accelerated flow"):
        bowl([gm.Nesterov], gm.Euclidean(gm.Box(0.5, 2)))
    assert bowl([gm.Nesterov], gm.Euclidean(gm.Box(-5, 2))).errors["Nesterov"][0] < 0.1


def test_a_metric_without_a_dual_is_refused():
    methods = [gm.AcceleratedMirrorDescent]
    with pytest.raises(GeomirrorError, match="AcceleratedMirrorDescent"):
        gm.compare(lambda w: w @ w, [1.0, 2.0], gm.Paraboloid(), methods=methods)


def test_a_matrix_flow_from_the_identity_is_not_held_up_by_rounding():
    A, calls = np.array([[2, 0.5], [0.5, 1]]), []
    problem = lambda X: np.sum((X - A) ** 2), np.eye(2), gm.LogDet()
    jac = lambda X: calls.append(X) or 2 * (X - A)
    found = gm.compare(*problem, jac=jac, steps=[0.01], methods=[gm.AcceleratedMirrorDescent])
    assert len(calls) < 5000
    assert found.flow.x.shape == (11, 2, 2)
