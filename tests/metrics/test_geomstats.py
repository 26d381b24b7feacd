from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import polygamma

import geomirror as gm

from corpus import dirichlet
from zoo import one_step

pytest.importorskip("geomstats")


def make(path, *arguments):
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"geomstats.{module}"), name)(*arguments)


def family(name, *arguments):
    return make(f"information_geometry.{name.lower()}.{name}Distributions", *arguments)


# The space, a point, the metric there, the domain, and the verdict.
SPACES = {
    "ball": (
        make("geometry.poincare_ball.PoincareBall", 2),
        [0.6, 0],
        np.eye(2) * 4 / 0.64**2,
        gm.Ball(),
        False,
    ),
    "half-space": (
        make("geometry.poincare_half_space.PoincareHalfSpace", 3),
        [1, -1, 2],
        np.eye(3) / 4,
        gm.Box([-np.inf, -np.inf, 0], np.inf),
        False,
    ),
    "normal": (
        family("Normal", 1),
        [1, 2],
        np.diag([0.25, 0.5]),
        gm.Box([-np.inf, 0], np.inf),
        False,
    ),
    "beta": (family("Beta"), [2, 3], dirichlet(np.array([2, 3])), gm.Orthant(), True),
    "gamma": (
        family("Gamma"),
        [3, 2],
        np.diag([polygamma(1, 3) - 1 / 3, 0.75]),
        gm.Orthant(),
        False,
    ),
    "dirichlet": (
        family("Dirichlet", 3),
        [1, 2, 3],
        dirichlet(np.array([1, 2, 3])),
        gm.Orthant(),
        True,
    ),
    "poisson": (family("Poisson"), [4], [[0.25]], gm.Orthant(), True),
    "categorical": (
        family("Categorical", 2),
        [0.25, 0.25, 0.5],
        np.diag([4, 4, 2]),
        gm.Simplex(),
        True,
    ),
}


@pytest.mark.parametrize("name", SPACES)
def test_the_metric_the_domain_and_the_verdict_are_the_known_ones(name):
    space, w, H, domain, is_hessian = SPACES[name]
    metric = gm.from_geomstats(space)
    assert_allclose(metric.matrix(w), H, rtol=1e-12)
    assert metric.domain == domain
    assert gm.check_hessian(metric).verdict == ("hessian" if is_hessian else "not_hessian")


@pytest.mark.parametrize("name", SPACES)
def test_mirrorless_converges_in_each_space(name):
    space, w, *_ = SPACES[name]
    metric = gm.from_geomstats(space)
    target = metric.domain.sample(len(w), rng=0, scale=0.5)
    result = gm.minimize(lambda x: (x - target) @ (x - target), w, metric)
    assert result.success
    assert_allclose(result.x, target, atol=1e-5)


@pytest.mark.parametrize("name", ["ball", "half-space", "normal", "poisson", "categorical"])
def test_geodesic_descent_is_the_exponential_map(name):
    space, w, *_ = SPACES[name]
    metric, w = gm.from_geomstats(space), np.array(w, float)
    g = np.array([0.7, -0.9, 0.4])[: len(w)]
    expected = space.metric.exp(-0.8 * metric.solve(w, g), w)
    assert_allclose(one_step(metric, gm.GeodesicDescent(0.8), w, g), expected, rtol=1e-7)


def test_an_embedded_space_is_refused():
    with pytest.raises(gm.ArgumentError, match="PullbackMetric"):
        gm.from_geomstats(make("geometry.hypersphere.Hypersphere", 2))


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("Affine", "hessian"),
        ("LogEuclidean", "not_hessian"),
        ("BuresWasserstein", "not_hessian"),
        ("Euclidean", "hessian"),
    ],
)
def test_spd_matrices_with_each_metric(name, verdict):
    module = import_module("geomstats.geometry.spd_matrices")
    space = module.SPDMatrices(3, equip=False)
    space.equip_with_metric(getattr(module, f"SPD{name}Metric"))
    metric = gm.from_geomstats(space)
    w, u, v = (metric.domain.sample(3, seed, scale=0.5) for seed in range(3))
    assert_allclose(np.vdot(u, metric.apply(w, v)), space.metric.inner_product(u, v, w), rtol=1e-11)
    assert gm.check_hessian(metric).verdict == verdict
    expected = space.metric.exp(-0.02 * metric.solve(w, u), w)
    assert_allclose(one_step(metric, gm.GeodesicDescent(0.02), w, u), expected, atol=1e-8)
    assert_allclose(gm.minimize(lambda x: np.sum((x - v) ** 2), w, metric).x, v, atol=1e-5)
