import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import betaln, digamma, rel_entr, softmax

import geomirror as gm

import corpus
from zoo import inverse_weights, one_step, paraboloid, quartic


def bregman(psi, gradient):
    return lambda x, y: psi(x) - psi(y) - gradient(y) @ (x - y)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("metric", "base", "truth"),
    [
        (gm.TensorMetric(corpus.quartic), [1, 0, 2], bregman(quartic, lambda w: (1 + w @ w) * w)),
        (
            corpus.on(gm.Simplex(), inverse_weights),
            [0.2, 0.3, 0.5],
            lambda x, y: sum(rel_entr(x, y)),
        ),
        (
            corpus.on(gm.Orthant(), corpus.dirichlet),
            [1, 1],
            bregman(lambda w: betaln(*w), lambda w: digamma(w) - digamma(w.sum())),
        ),
    ],
)
def test_the_recovered_divergence_is_the_true_one(metric, base, truth):
    recovered, rng = gm.recover_potential(metric, base), np.random.default_rng(0)
    for _ in range(10):
        x, y = (metric.domain.sample(len(base), rng, scale=3) for _ in range(2))
        assert_allclose(recovered.divergence(x, y), truth(x, y), rtol=1e-8)
        assert_allclose(bregman(recovered.potential, recovered.to_dual)(x, y), truth(x, y), 1e-8)


@pytest.mark.parametrize("eta", [0.5, 40])
@pytest.mark.slow
def test_mirror_descent_on_a_recovered_entropy_is_multiplicative_weights(eta):
    metric = gm.recover_potential(corpus.on(gm.Simplex(), inverse_weights), np.full(3, 1 / 3))
    w, g = np.array([0.2, 0.3, 0.5]), np.array([1.0, -0.5, 0.25])
    assert_allclose(
        one_step(metric, gm.MirrorDescent(eta), w, g), softmax(np.log(w) - eta * g), 1e-8
    )
    assert_allclose(metric.divergence([1, 0, 0], w), -np.log(0.2), rtol=1e-8)


def test_a_metric_that_fails_is_refused_with_the_witness():
    with pytest.raises(gm.NotHessianError, match=r"dH\[.*Mirrorless") as caught:
        gm.recover_potential(paraboloid, [0, 0])
    assert caught.value.report.witness is not None


def test_recovery_does_not_turn_a_sample_into_a_proof():
    assert not gm.check_hessian(gm.recover_potential(corpus.quartic, [0, 0])).proved


@pytest.mark.parametrize("seed", range(2))
def test_the_potential_follows_a_change_of_units_and_origin(seed):
    factor, units, origin = corpus.random_units(seed, 2)
    base, u = np.array([0.5, -1.0]), np.array([4.0, 2.5])
    tensor = corpus.in_units(lambda u: np.diag(np.cosh(u)), factor, units, origin)
    recovered = gm.recover_potential(tensor, origin + units * base)
    truth = bregman(lambda u: np.cosh(u).sum(), np.sinh)(u, base)
    w = origin + units * u
    assert_allclose(recovered.potential(w) / factor, truth, rtol=1e-8)
    assert_allclose(recovered.to_dual(w) * units / factor, np.sinh(u) - np.sinh(base), rtol=1e-8)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_a_ridge_is_integrated_in_any_units(unit):
    ridge = lambda u: np.diag(1 + np.exp(-(((u - 1) / 0.01) ** 2)) / (0.01 * np.sqrt(np.pi)))
    recovered = gm.recover_potential(corpus.in_units(ridge, units=unit), [0])
    assert_allclose([recovered.to_dual([x * unit])[0] * unit for x in (4.5, 5)], [5.5, 6])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tensor", [corpus.hill, corpus.NOT_HESSIAN["beyond a plane"][0]])
def test_no_units_or_origin_get_a_potential_for_a_metric_without_one(tensor, seed):
    factor, units, origin = corpus.random_units(seed, 2)
    with pytest.raises(gm.NotHessianError, match="is no Hessian map"):
        gm.recover_potential(corpus.in_units(tensor, factor, units, origin), origin + units)
