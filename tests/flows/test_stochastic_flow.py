import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

import geomirror as gm

from zoo import inverse_weights

X0 = np.array([0.2, 0.3, 0.5])
ENTROPIES = [gm.Entropy(gm.Simplex()), gm.TensorMetric(inverse_weights, domain=gm.Simplex())]
grad = lambda w, z: w - z
sample = lambda rng: rng.normal([0.6, 0.3, 0.1], 0.3)


@pytest.mark.parametrize("metric", ENTROPIES, ids=repr)
@pytest.mark.parametrize("batch", [1, 3, 7])
def test_eta_of_b_samples_is_mini_batch_mirror_descent(metric, batch):
    nu, rng, expected = 0.1, np.random.default_rng(0), [X0]
    for _ in range(10):
        mean = np.mean([grad(expected[-1], sample(rng)) for _ in range(batch)], axis=0)
        expected.append(softmax(np.log(expected[-1]) - batch * nu * mean))
    times = batch * nu * np.arange(11)
    flow = gm.stochastic_flow(grad, X0, metric, times, sample=sample, eta=batch * nu, nu=nu, rng=0)
    assert_allclose(flow.x, expected, rtol=1e-9)


def test_without_a_dual_each_sample_is_a_mirrorless_step():
    stepper, rng = (
        gm.Stepper(gm.Paraboloid(), gm.Mirrorless(0.3, rtol=1e-11), X0),
        np.random.default_rng(0),
    )
    for _ in range(5):
        stepper.update(grad(stepper.x, sample(rng)))
    flow = gm.stochastic_flow(
        grad, X0, gm.Paraboloid(), [0.5, 1.5], sample=sample, eta=0.3, nu=0.3, rng=0
    )
    assert_allclose(flow.x[-1], stepper.x, atol=1e-9)


def test_fine_samples_approach_mirror_descent_on_the_population():
    stepper = gm.Stepper(ENTROPIES[0], gm.MirrorDescent(0.5), X0)
    for _ in range(2):
        stepper.update(grad(stepper.x, [0.6, 0.3, 0.1]))
    for nu in (1e-2, 1e-4):
        flow = gm.stochastic_flow(grad, X0, ENTROPIES[0], [1], sample=sample, eta=0.5, nu=nu, rng=0)
        assert np.abs(flow.x[0] - stepper.x).max() < 3 * 0.3 * np.sqrt(nu) / 2  # three deviations


def test_eta_zero_follows_the_flow_of_each_sample():
    rng, w = np.random.default_rng(0), X0
    for span in (0.4, 0.4, 0.2):
        z = sample(rng)
        w = z + (w - z) * np.exp(-span)
    flow = gm.stochastic_flow(
        grad, X0, gm.Euclidean(), [0.1, 1], sample=sample, eta=0, nu=0.4, rng=0
    )
    assert_allclose(flow.x[-1], w, rtol=1e-9)


def test_nu_zero_points_to_the_limit():
    with pytest.raises(gm.ArgumentError, match="population"):
        gm.stochastic_flow(grad, X0, gm.Euclidean(), [1], sample=sample, eta=0.1, nu=0)
