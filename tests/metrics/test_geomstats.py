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


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow) if name in ("beta", "dirichlet") else name
        for name in SPACES
    ],
)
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


def test_an_embedded_space_that_is_not_known_is_refused():
    with pytest.raises(gm.ArgumentError, match="PullbackMetric"):
        gm.from_geomstats(make("geometry.grassmannian.Grassmannian", 3, 2))


@pytest.mark.slow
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


def kind(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"geomstats.geometry.{module}"), name)


def equipped(space, metric):
    return space.equip_with_metric(metric) or space


def test_the_diagonal_normal_family_is_corrected_to_its_own_chart():
    metric = gm.from_geomstats(family("Normal", 2, "diagonal"))
    assert_allclose(metric.matrix([0, 0, 4, 9]), np.diag([1 / 4, 1 / 9, 1 / 32, 1 / 162]))


@pytest.mark.parametrize(
    ("space", "w", "support"),
    [
        (family("Beta"), [2, 3], {"interval": (0, 1)}),
        (family("Gamma"), [3, 2], {"interval": (0, 200)}),
        (family("Normal", 1), [1, 2], {"interval": (-50, 50)}),
        (family("Exponential"), [3], {"interval": (0, 50)}),
        (family("Poisson"), [3], {"outcomes": range(50)}),
        (family("Binomial", 5), [0.3], {"outcomes": range(6)}),
        (family("Geometric"), [0.3], {"outcomes": range(1, 200)}),
    ],
)
def test_a_family_has_the_fisher_metric_of_its_own_density(space, w, support):
    fisher = gm.FisherMetric(lambda t, x: np.log(space.point_to_pdf(t)(x)), **support)
    assert_allclose(gm.from_geomstats(space).matrix(w), fisher.matrix(w), rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("angle", [1e-7, 1e-3, 0.05, 1, 3.1, np.pi - 1e-5])
@pytest.mark.parametrize("group", ["orthogonal.SpecialOrthogonal", "euclidean.SpecialEuclidean"])
def test_rotation_vectors_have_the_invariant_metric_up_to_pi(group, angle):
    space = kind(f"special_{group}")(3, "vector")
    metric, axis = gm.from_geomstats(space), np.array([2, -1, 2]) / 3
    along, expected = np.outer(axis, axis), np.eye(space.dim)
    expected[:3, :3] = along + np.sinc(angle / 2 / np.pi) ** 2 * (np.eye(3) - along)
    point = lambda angle: np.append(angle * axis, [5, 6, 7])[: space.dim]
    assert_allclose(metric.matrix(point(angle)), expected, atol=1e-9)
    with pytest.raises(gm.DomainError):
        gm.minimize(np.sum, point(np.pi + angle), metric)


@pytest.mark.parametrize(
    ("space", "domain"),
    [
        (make("geometry.positive_reals.PositiveReals"), gm.Orthant()),
        (make("geometry.klein_bottle.KleinBottle"), gm.Box(0, 1)),
        (make("geometry.special_orthogonal.SpecialOrthogonal", 3, "vector"), gm.Ball(np.pi)),
        (make("geometry.heisenberg.HeisenbergVectors"), gm.Reals()),
        (family("Multinomial", 2, 5), gm.Simplex()),
        (family("Normal", 2, "centered"), gm.PositiveDefinite()),
    ],
)
def test_the_domain_is_where_the_chart_holds(space, domain):
    assert gm.from_geomstats(space).domain == domain


def test_a_subclass_gets_its_own_inner_product():
    class Stretched(kind("poincare_ball.PoincareBallMetric")):
        def inner_product(self, u, v, base_point=None):
            return u[0] * v[0] + 5 * u[1] * v[1]

    metric = gm.from_geomstats(equipped(kind("poincare_ball.PoincareBall")(2), Stretched))
    assert_allclose(metric.matrix([0.1, 0.2]), np.diag([1, 5]))


def test_a_subclass_on_matrices_is_not_taken_for_its_parent():
    class Capped(kind("spd_matrices.SPDAffineMetric")):
        def inner_product(self, u, v, base_point):
            return super().inner_product(u, v, base_point) * max(1, np.trace(base_point) / 100)

    metric = gm.from_geomstats(equipped(kind("spd_matrices.SPDMatrices")(2), Capped))
    assert_allclose(metric.apply(100 * np.eye(2), np.eye(2)), 2e-4 * np.eye(2))


def test_a_subclass_gets_its_own_membership():
    class Far(kind("euclidean.Euclidean")):
        def belongs(self, point, atol=0):
            return point[0] > 50

    metric = gm.from_geomstats(Far(2))
    assert_allclose(metric.matrix([60, 0]), np.eye(2))
    with pytest.raises(gm.DomainError, match="outside"):
        gm.minimize(np.sum, [1, 0], metric)


def test_a_borrowed_name_means_nothing():
    space = type("GammaDistributions", (kind("euclidean.Euclidean"),), {})(2)
    assert gm.from_geomstats(space).domain == gm.Reals()


def test_an_immersed_set_gets_the_metric_of_its_immersion():
    class Paraboloid(kind("base.ImmersedSet")):
        def immersion(self, point):
            return np.append(point, point @ point)

        def _define_embedding_space(self):
            return kind("euclidean.Euclidean")(3)

    metric = gm.from_geomstats(Paraboloid(2))
    assert_allclose(metric.matrix([1, 2]), [[5, 8], [8, 17]], rtol=1e-9)
    assert_allclose(gm.minimize(lambda w: (w - 1) @ (w - 1), [1, 2], metric).x, 1, atol=1e-5)


def test_a_metric_that_contradicts_its_own_distance_is_refused():
    class Confused(kind("riemannian_metric.RiemannianMetric")):
        def metric_matrix(self, base_point=None):
            return np.diag([1.0, 4.0])

        def dist(self, a, b):
            return np.linalg.norm(a - b)

    with pytest.raises(gm.ArgumentError, match="contradicts"):
        gm.from_geomstats(equipped(kind("euclidean.Euclidean")(2), Confused))


@pytest.mark.parametrize(
    ("space", "words"),
    [
        (kind("minkowski.Minkowski")(3), "not Riemannian"),
        (kind("hermitian.Hermitian")(2), "complex"),
        (kind("hypersphere.Hypersphere")(2, intrinsic=True), "embedded"),
        (
            equipped(kind("euclidean.Euclidean")(2), kind("riemannian_metric.RiemannianMetric")),
            "could not",
        ),
    ],
)
def test_a_space_that_cannot_be_used_is_refused_by_name(space, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        gm.from_geomstats(space)
