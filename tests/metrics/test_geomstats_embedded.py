"""geomstats' embedded spaces and products, against geomstats' own operations."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from zoo import one_step

pytest.importorskip("geomstats")

from geomstats.geometry.euclidean import Euclidean
from geomstats.geometry.hyperboloid import Hyperboloid
from geomstats.geometry.hypersphere import Hypersphere, HypersphereMetric
from geomstats.geometry.poincare_ball import PoincareBall
from geomstats.geometry.product_manifold import ProductManifold, ProductRiemannianMetric
from geomstats.geometry.scalar_product_metric import ScalarProductMetric
from geomstats.geometry.spd_matrices import SPDMatrices
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from geomstats.geometry.stiefel import Stiefel


def scaled(space, factor):
    space.metric = ScalarProductMetric(space, factor)
    return space


SPACES = {
    "sphere": lambda: Hypersphere(3),
    "scaled sphere": lambda: scaled(Hypersphere(2), 3.0),
    "Stiefel": lambda: Stiefel(4, 2),
    "rotations": lambda: SpecialOrthogonal(3),
    "plane rotations": lambda: SpecialOrthogonal(2),
    "hyperboloid": lambda: Hyperboloid(2),
    "joined": lambda: ProductManifold([Hypersphere(2), Euclidean(2)]),
    "stacked": lambda: ProductManifold([Hypersphere(2), Hyperboloid(2)], point_ndim=2),
    "matrices": lambda: ProductManifold([SpecialOrthogonal(2), SPDMatrices(2)], point_ndim=3),
    "stacked charts": lambda: ProductManifold([PoincareBall(2), Euclidean(2)], point_ndim=2),
}


@pytest.mark.parametrize("name", SPACES)
def test_the_metric_and_its_geodesics_are_the_spaces_own(name):
    space = SPACES[name]()
    metric, rng = gm.from_geomstats(space), np.random.default_rng(1)
    w, g = metric.domain.sample(space.shape, rng, scale=0.5), rng.normal(size=space.shape)
    u, v = metric.domain.tangent(rng.normal(size=space.shape), at=w), metric.solve(w, g)
    assert space.belongs(w)
    assert space.metric.inner_product(u, v, w) == pytest.approx(np.vdot(u, g), rel=1e-10)
    assert u.ravel() @ metric.matrix(w) @ v.ravel() == pytest.approx(np.vdot(u, g), rel=1e-10)
    reached = one_step(metric, gm.GeodesicDescent(0.3), w, g)
    assert_allclose(reached, space.metric.exp(-0.3 * v, w), atol=1e-7)
    result = gm.minimize(lambda x: np.sum((x - w) ** 2), reached, metric)
    assert result.success
    assert_allclose(result.x, w, atol=1e-5)
    assert pickle.loads(pickle.dumps(metric.domain)) == metric.domain


def test_a_rotation_stays_one_though_a_reflection_is_nearer():
    metric, target = gm.from_geomstats(SpecialOrthogonal(3)), np.diag([3.0, 2, -1])
    result = gm.minimize(
        lambda R: np.sum((R - target) ** 2), metric.domain.sample((3, 3), 0), metric
    )
    assert_allclose(result.x, np.eye(3), atol=1e-5)
    assert_allclose(metric.domain.project(target), np.eye(3), atol=1e-15)
    with pytest.raises(gm.DomainError, match="determinant"):
        gm.minimize(np.sum, np.diag([1, 1, -1]), metric)


def test_a_subclass_on_the_sphere_gets_its_own_inner_product():
    class Conformal(HypersphereMetric):
        def inner_product(self, u, v, base_point=None):
            return (2 + base_point[0]) * (u @ v)

    space = Hypersphere(2, equip=False)
    space.equip_with_metric(Conformal)
    assert_allclose(gm.from_geomstats(space).solve([1, 0, 0], [5, 3, 6]), [0, 1, 2], atol=1e-14)


def test_a_product_with_a_metric_of_its_own_is_refused():
    class Doubled(ProductRiemannianMetric):
        def inner_product(self, u, v, base_point=None):
            return 2 * super().inner_product(u, v, base_point)

    space = SPACES["joined"]()
    space.equip_with_metric(Doubled)
    with pytest.raises(gm.ArgumentError, match="side by side"):
        gm.from_geomstats(space)


@pytest.mark.parametrize("radius", [1, 12])
def test_a_far_point_of_the_hyperboloid_is_reached(radius):
    far = np.array([np.cosh(radius), -0.6 * np.sinh(radius), -0.8 * np.sinh(radius)])
    result = gm.minimize(lambda w: w @ far, [1, 0, 0], gm.from_geomstats(Hyperboloid(2)))
    assert result.success, result.message
    assert np.arccosh(result.x[0]) == pytest.approx(radius, abs=1e-4)
