import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from zoo import POLYTOPE

DOMAINS = [
    gm.Reals(),
    gm.Orthant(),
    gm.Simplex(),
    gm.Box(-1, 2),
    gm.Box([-np.inf, 0, -1], [1, np.inf, 0]),
    gm.Box([0, 0.3, -1e20], [1, 0.3, 1e20]),
    gm.Polytope([[1, 1, 1], [-2, -2, -2], [0, 0, 0], [-1, 0, 0]], [1, -2, 0, 0]),
    gm.Ball(2),
    POLYTOPE,
    gm.Polytope([[1, 1, 0]], [-5]),
    gm.PositiveDefinite(),
    gm.PositiveDefinite(unit_trace=True),
]


@pytest.mark.parametrize("domain", DOMAINS, ids=repr)
@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_samples_are_strictly_inside(domain, scale):
    rng = np.random.default_rng(0)
    for _ in range(50):
        w = domain.sample(3, rng, scale=scale)
        assert domain.contains(w)
        assert domain.contains(w + 1e-9 * domain.tangent(np.ones(w.shape) + np.eye(3)[0]))


@pytest.mark.parametrize("domain", DOMAINS, ids=repr)
def test_a_projection_is_the_nearest_point_and_is_stationary(domain):
    rng = np.random.default_rng(1)
    for _ in range(30):
        target = 3 * rng.normal(size=domain.sample(3, rng).shape)
        target = (target + target.T) / 2
        nearest, other = domain.project(target), domain.sample(3, rng)
        assert domain.contains(nearest)
        assert np.vdot(target - nearest, other - nearest) <= 1e-12
        assert domain.stationarity(nearest, nearest - target) <= 1e-12
        assert domain.stationarity(other, other - target) > 1e-3


@pytest.mark.parametrize(
    ("domain", "w", "g", "expected"),
    [
        (gm.Reals(), [5, 5], [1, -3], 3),
        (gm.Orthant(), [2, 0], [1, -3], 3),
        (gm.Orthant(), [2, 0], [1, 3], 2),
        (gm.Simplex(), [1, 0], [4, 1], 3),
        (gm.Box(0, 4), [1, 1], [2, -1], 5),
        (gm.Ball(2), [1, 0], [3, 4], 13),
    ],
)
def test_stationarity_has_its_closed_form(domain, w, g, expected):
    assert_allclose(domain.stationarity(w, g), expected)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gm.Box(1, 0), "below"),
        (lambda: gm.Box(0, np.nan), "below"),
        (lambda: gm.Box([0, 0], [1, 1, 1]), "shape"),
        (lambda: gm.Polytope([[1], [-1]], [0, -1]), "empty"),
        (lambda: gm.Polytope([[1, 0], [0, 0]], [1, -1]), "empty"),
        (lambda: gm.Polytope([[1, 1], [-1, 0], [0, -1]], [-1e-6, 0, 0]), "empty"),
        (lambda: gm.Box({"a": 0}, {"b": 1}), "laid out alike"),
        (lambda: gm.Box(np.inf, np.inf), "finite"),
        (lambda: gm.Polytope(np.eye(2), [1, 1, 1]), "shape"),
        (lambda: gm.LogBarrier(gm.Ball()), "Polytope or Box"),
        (lambda: gm.Ball(0), "positive"),
        (lambda: gm.Entropy(gm.Simplex), "parentheses"),
        (lambda: gm.Entropy(gm.Ball()), "Orthant or Simplex"),
    ],
)
def test_an_unusable_domain_is_refused(make, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        make()


def test_domains_are_equal_when_they_are_the_same_set():
    assert gm.Box(0, [1, 2]) == gm.Box([0, 0], [1, 2]) != gm.Box(0, [1, 3])
    assert gm.Simplex() == gm.Simplex() != gm.Orthant()
