import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import expit, softmax

import geomirror as gm

from zoo import SPD, negentropy, one_step, quartic

half_square = lambda w: w @ w / 2


@pytest.mark.parametrize("size", [0.1, 3, 100])
def test_newton_inverts_the_entropy_to_relative_accuracy(size):
    z = size * np.array([1.0, -1.0, 0.3])
    on = lambda domain: gm.HessianMetric(negentropy, domain=domain).to_primal(z)
    assert_allclose(on(gm.Simplex()), softmax(z), rtol=1e-11)
    assert_allclose(on(gm.Orthant()), np.exp(z - 1), rtol=1e-11)


@pytest.mark.parametrize("domain", [gm.Simplex(), gm.Orthant()], ids=repr)
def test_newton_inverts_burgs_entropy(domain):
    z = np.array([-1e-3, -2.0, -1e5])
    shift = (
        0 if domain == gm.Orthant() else brentq(lambda c: np.sum(1 / (c - z)) - 1, 0, 9, xtol=1e-15)
    )
    for metric in (
        gm.Burg(domain),
        gm.HessianMetric(lambda w: -anp.sum(anp.log(w)), domain=domain),
    ):
        assert_allclose(metric.to_primal(z), 1 / (shift - z), rtol=1e-11)


def test_newton_inverts_a_potential_that_is_steep_on_a_box():
    metric = gm.HessianMetric(lambda w: negentropy(w) + negentropy(1 - w), domain=gm.Box(0, 1))
    z = np.array([-40.0, 0.3, 15.0])
    assert_allclose(metric.to_primal(z), expit(z), rtol=1e-10)


@pytest.mark.parametrize("domain", [gm.Simplex(), gm.Orthant(), gm.Box(-1, 1), gm.Ball()], ids=repr)
def test_newton_finds_an_answer_on_the_edge(domain):
    rng = np.random.default_rng(0)
    curved = gm.HessianMetric(lambda w: quartic(w) + w @ SPD @ w, domain=domain)
    for z in 4 * rng.normal(size=(20, 3)):
        flat = gm.HessianMetric(half_square, domain=domain).to_primal(z)
        assert_allclose(flat, domain.project(z), atol=1e-12)
        x = curved.to_primal(z)
        assert domain.contains(x)
        assert domain.stationarity(x, curved.to_dual(x) - z) < 1e-11


def test_mirror_descent_leaves_the_edge_again():
    metric = gm.HessianMetric(half_square, domain=gm.Orthant())
    stepper = gm.Stepper(metric, gm.MirrorDescent(1.0), [1.0, 1.0])
    assert_allclose(stepper.update([5.0, -1.0]), [0, 2], atol=1e-14)
    assert_allclose(stepper.update([-1.0, 0.0]), [1, 2], atol=1e-14)


def test_newton_starts_where_the_potential_is_flat():
    metric = gm.HessianMetric(lambda w: anp.sum(w**4) / 4)
    assert_allclose(metric.to_primal([8.0, -27.0]), [2, -3], rtol=1e-12)


def test_a_gradient_that_the_link_never_reaches_is_reported():
    bounded = gm.HessianMetric(lambda w: anp.sqrt(1 + w @ w))
    with pytest.raises(gm.StepError, match="too long"):
        one_step(bounded, gm.MirrorDescent(1.0), [0.0, 0.0], [2.0, 0.0])


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"grad": lambda w: 2 * w}, "grad is not the derivative"),
        ({"hess": lambda w: 2 * np.eye(2)}, "hess is not the derivative"),
        ({"inverse": lambda z: 2 * z}, "does not invert"),
    ],
)
def test_parts_that_do_not_belong_to_the_potential_are_refused(parts, words):
    with pytest.raises(gm.MetricError, match=words):
        gm.Stepper(gm.HessianMetric(half_square, **parts), gm.MirrorDescent(1.0), [1.0, 2.0])


def test_a_potential_that_is_not_convex_is_refused():
    saddle = gm.HessianMetric(lambda w: w[0] ** 2 - w[1] ** 2)
    with pytest.raises(gm.NotPositiveDefiniteError, match="eigenvalue -2"):
        gm.Stepper(saddle, gm.MirrorDescent(1.0), [1.0, 2.0])
