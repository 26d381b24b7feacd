"""Derivatives, their audits and the inverse link do not depend on units or on the origin."""

from dataclasses import dataclass

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import root

import geomirror as gm
from geomirror.calculus import differences
from geomirror.calculus.objective import Objective

from zoo import space

A = np.array([[1.0, 0.4, -0.2], [0.3, -1.0, 0.5], [0.2, 0.1, 0.8]])
POINTS = [np.array([0.7, -0.4, 1.1]), np.array([0.0, 0.6, 0.0])]
# Each is a sum over the entries of Au: the term, and its first derivative.
TERMS = {
    "cosh": (lambda r: anp.cosh(r) - 1, anp.sinh),
    "quartic": (lambda r: r**4 + r**2 + r, lambda r: 4 * r**3 + 2 * r + 1),
    "ramp": (lambda r: r + anp.tanh(r), lambda r: 2 - np.tanh(r) ** 2),
    "wave": (lambda r: 3 + anp.sin(r), np.cos),
}

pytestmark = pytest.mark.filterwarnings("ignore:overflow", "ignore:invalid value")


@dataclass
class Units:
    """The function is multiplied by `factor`, and its variable is w = scale·u + origin."""

    factor: float
    scale: np.ndarray
    origin: float = 0.0

    def w(self, u):
        return self.scale * u + self.origin

    def u(self, w):
        return (w - self.origin) / self.scale

    def function(self, name):
        return lambda w: self.factor * anp.sum(TERMS[name][0](anp.dot(A, self.u(w))))

    def gradient(self, name):
        return lambda w: self.factor * slope(name, self.u(w)) / self.scale


def slope(name, u):
    return A.T @ TERMS[name][1](A @ u)


def some_units():
    rng = np.random.default_rng(0)
    yield from (Units(c, np.full(3, s)) for c, s in [(1e-12, 1e8), (1e12, 1e-8)])
    yield from (Units(c, np.ones(3), 1e6) for c in (1e-12, 1e12))
    yield Units(1.0, np.array([1e-8, 1.0, 1e8]))
    yield from (Units(10 ** rng.uniform(-12, 12), 10 ** rng.uniform(-8, 8, 3)) for _ in range(2))


in_any_units = pytest.mark.parametrize("units", list(some_units()))


@in_any_units
@pytest.mark.parametrize("name", TERMS)
def test_differences_and_their_error(units, name):
    fun = lambda w: np.array(units.function(name)(w))
    for w in map(units.w, POINTS):
        found, error = differences.jacobian(fun, w, fun(w), space(3))
        exact, unit = units.gradient(name)(w), units.factor / units.scale
        assert_allclose(found / unit, exact / unit, rtol=0, atol=1e-8)
        assert np.all(np.abs(found - exact) <= 10 * error)
        assert np.all(error / unit < 1e-5)


@in_any_units
@pytest.mark.parametrize("name", TERMS)
def test_audits_pass_the_right_gradient_and_catch_each_wrong_entry(units, name):
    fun, jac = units.function(name), units.gradient(name)
    for w in map(units.w, POINTS):
        automatic = Objective(fun, None, space(3))
        automatic.gradient(w)
        assert not automatic.by_differences
        assert Objective(fun, jac, space(3)).audit(w) == ""
    for fault in 1 + 0.05 * np.eye(3):
        wrong = Objective(fun, lambda w, fault=fault: fault * jac(w), space(3))
        assert "jac is wrong" in wrong.audit(units.w(POINTS[0]))


@in_any_units
def test_audits_pass_at_a_minimizer(units):
    fun, w = units.function("cosh"), units.w(np.full(3, 1e-9))
    assert Objective(fun, None, space(3)).confirm(w)
    assert Objective(fun, units.gradient("cosh"), space(3)).audit(w) == ""


def cosh_hessian(units):
    def hess(w):
        B = A / units.scale
        return units.factor * (B.T * np.cosh(A @ units.u(w))) @ B

    return hess


@in_any_units
@pytest.mark.parametrize("given", ["nothing", "grad", "grad and hess", "inverse"])
def test_mirror_descent_takes_the_same_steps(units, given):
    def inverse(z):
        dual = np.linalg.solve(A.T, z * units.scale / units.factor)
        return units.w(np.linalg.solve(A, np.log(dual + np.hypot(1, dual))))

    known = {"grad": units.gradient("cosh"), "hess": cosh_hessian(units), "inverse": inverse}
    metric = gm.HessianMetric(units.function("cosh"), **{k: known[k] for k in known if k in given})
    u = np.zeros(3)
    stepper = gm.Stepper(metric, gm.MirrorDescent(1.0), units.w(u))
    for g in np.array([[2.0, -1, 0.5], [0, 3, 0], [1e-3, 0, 0]]):
        u = np.linalg.solve(A, np.arcsinh(np.linalg.solve(A.T, slope("cosh", u) - g)))
        reached = stepper.update(units.factor * g / units.scale)
        assert_allclose(units.u(reached), u, rtol=0, atol=1e-12 + 1e-14 * units.origin)


@in_any_units
@pytest.mark.parametrize("bounded", [False, True])
def test_each_coordinate_of_the_inverse_link_converges(units, bounded):
    psi = lambda w: units.factor * anp.sum(anp.cosh(units.u(w)))
    domain = gm.Box(units.w(-3), units.w(2)) if bounded else gm.Reals()
    metric = gm.HessianMetric(psi, domain=domain)
    for z in ([30.0, 1, 0.1], [-0.5, 0, -50]):
        expected = np.arcsinh(z).clip(*((-3, 2) if bounded else (-9, 9)))
        stepper = gm.Stepper(metric, gm.MirrorDescent(1.0), units.w(np.zeros(3)))
        reached = stepper.update(-units.factor * np.array(z) / units.scale)
        assert_allclose(units.u(reached), expected, rtol=0, atol=1e-12 + 1e-14 * units.origin)


@pytest.mark.parametrize("units", list(some_units())[2:5])
@pytest.mark.filterwarnings("ignore::geomirror.GeomirrorWarning")
def test_a_mirror_step_by_differences_alone(units):
    psi, g = units.function("quartic"), np.array([2.0, -1, 0.5])
    metric = gm.HessianMetric(lambda w: float(psi(w)))
    stepper = gm.Stepper(metric, gm.MirrorDescent(1.0), units.w(POINTS[0]))
    z = slope("quartic", POINTS[0]) - g
    expected = root(lambda u: slope("quartic", u) - z, POINTS[0], tol=1e-13).x
    reached = stepper.update(units.factor * g / units.scale)
    assert_allclose(units.u(reached), expected, rtol=0, atol=1e-7)


@in_any_units
@pytest.mark.parametrize("entry", range(3))
@pytest.mark.parametrize("name", ["grad", "hess"])
def test_a_wrong_grad_or_hess_is_named(units, name, entry):
    known = {"grad": units.gradient("cosh"), "hess": cosh_hessian(units)}
    right, fault = known[name], 1 + 0.1 * np.eye(3)[entry]
    known[name] = lambda w: right(w) * (fault if name == "grad" else np.outer(fault, fault))
    metric = gm.HessianMetric(units.function("cosh"), **known)
    with pytest.raises(gm.MetricError, match=f"{name} is not the derivative"):
        gm.Stepper(metric, gm.MirrorDescent(1.0), units.w(POINTS[0]))


@pytest.mark.parametrize("factor", [1e-12, 1.0, 1e12])
def test_an_inverse_on_the_wrong_branch_is_caught(factor):
    metric = gm.HessianMetric(
        lambda w: factor * anp.sum(anp.exp(w)), inverse=lambda z: np.log(np.abs(z) / factor)
    )
    assert_allclose(metric.to_primal([2 * factor]), np.log(2))
    with pytest.raises(gm.StepError, match="no point has the gradient"):
        metric.to_primal([-2 * factor])
