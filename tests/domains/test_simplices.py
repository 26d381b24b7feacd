import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

import geomirror as gm

from zoo import one_step

rng = np.random.default_rng(0)
MOVES, REWARDS, DISCOUNT = rng.dirichlet(np.ones(4), (4, 3)), rng.uniform(size=(4, 3)), 0.8
UNIFORM = np.full((4, 3), 1 / 3)
POLICIES = gm.Entropy(gm.Simplex(axis=1))


def values(policy):
    chain = anp.einsum("sa,sat->st", policy, MOVES)
    return anp.linalg.solve(np.eye(4) - DISCOUNT * chain, anp.sum(policy * REWARDS, axis=1))


def loss(policy):
    return -anp.mean(values(policy))


def test_a_natural_policy_gradient_step_is_a_softmax_of_the_action_values():
    chain = np.einsum("sa,sat->st", UNIFORM, MOVES)
    visits = np.linalg.solve(np.eye(4) - DISCOUNT * chain.T, np.full(4, 1 / 4))
    Q = REWARDS + DISCOUNT * MOVES @ values(UNIFORM)
    result = gm.minimize(loss, UNIFORM, POLICIES, gm.MirrorDescent(2.0), maxiter=1)
    assert_allclose(result.x, softmax(2.0 * visits[:, None] * Q, axis=1), rtol=1e-12)


def test_natural_policy_gradient_ends_at_value_iteration():
    optimal = np.zeros(4)
    for _ in range(200):
        optimal = np.max(REWARDS + DISCOUNT * MOVES @ optimal, axis=1)
    result = gm.minimize(loss, UNIFORM, POLICIES)
    assert result.success
    assert_allclose(values(result.x), optimal, atol=1e-5)


@pytest.mark.parametrize("kind", [gm.Entropy, gm.Burg, gm.Euclidean])
def test_weights_that_sum_to_5000(kind):
    counts = np.array([1.0, 3, 6])
    fun = lambda w: -anp.sum(counts * anp.log(w))
    result = gm.minimize(fun, [2000, 2000, 1000], kind(gm.Simplex(5000)))
    assert result.success
    assert_allclose(result.x, [500, 1500, 3000], rtol=1e-5)


@pytest.mark.parametrize("kind", [gm.Entropy, gm.Burg, gm.Euclidean])
@pytest.mark.parametrize("method", [gm.MirrorDescent(30.0), gm.NaturalGradient(0.01)])
def test_each_simplex_steps_as_it_would_alone(kind, method):
    rng = np.random.default_rng(1)
    w = np.moveaxis(rng.dirichlet(np.full(5, 9), (2, 3)), -1, 1)
    g = rng.normal(size=w.shape) + 100 * rng.normal(size=(2, 1, 3))
    together = one_step(kind(gm.Simplex(axis=-2)), method, w, g)
    for i, j in np.ndindex(2, 3):
        alone = one_step(kind(gm.Simplex()), method, w[i, :, j], g[i, :, j])
        assert_allclose(together[i, :, j], alone, rtol=1e-10)


@pytest.mark.parametrize(
    ("domain", "advice"), [(gm.Simplex(), r"Simplex\(axis=1\)"), (gm.Simplex(axis=0), "axis=1")]
)
def test_a_row_stochastic_start_is_told_its_own_domain(domain, advice):
    with pytest.raises(gm.DomainError, match=advice) as caught:
        gm.minimize(loss, UNIFORM, gm.Entropy(domain))
    assert "Divide" not in str(caught.value)


def test_a_start_on_the_edge_is_told_how_to_get_inside():
    greedy = np.eye(4, 3, dtype=int) + np.eye(4, 3, -3)
    with pytest.raises(gm.DomainError, match=r"domain\.inside"):
        gm.minimize(loss, greedy, POLICIES)
    start = POLICIES.domain.inside(greedy)
    assert_allclose(start, greedy, atol=0.01)
    assert gm.minimize(loss, start, POLICIES).success
