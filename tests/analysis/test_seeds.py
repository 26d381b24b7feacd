"""Every `rng` is read in the same way."""

import numpy as np
import pytest

import geomirror as gm


@pytest.mark.parametrize("rng", ["x", -1, 0.5])
@pytest.mark.parametrize(
    "call",
    [
        lambda rng: gm.check_hessian(gm.Paraboloid(), 2, rng=rng),
        lambda rng: gm.classify(gm.Paraboloid(), 2, rng=rng),
        lambda rng: gm.Simplex().sample(3, rng),
        lambda rng: gm.problems.Linear.random(3, rng),
        lambda rng: gm.problems.Quadratic.random(3, rng, rank=1),
        lambda rng: gm.stochastic_flow(
            np.add, [1], gm.Euclidean(), [0, 1], sample=lambda _: 0, eta=1, nu=1, rng=rng
        ),
    ],
)
def test_a_seed_that_is_none_is_named(call, rng):
    with pytest.raises(gm.ArgumentError, match="rng is"):
        call(rng)
