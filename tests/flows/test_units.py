"""No answer depends on the units of the objective or the variables, or on the origin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

U0 = np.array([1.5, -0.5, 0.0])
TARGET = np.array([-1.0, 1.0, 0.5])
TIMES = np.array([0.5, 2.0])


class Posed:
    """F(u) = ½‖u − TARGET‖² under I + uuᵀ, written as c·F in the variables w = origin + D·u."""

    def __init__(self, c=1.0, D=1.0, origin=0.0):
        self.c, self.D, self.origin = c, D * np.ones(3), origin
        self.x0 = origin + self.D * U0
        self.metric = gm.TensorMetric(self.tensor)
        self.problem = self.fun, self.x0, self.metric
        # In u, a coordinate is known no better than this.
        self.rounding = np.finfo(float).eps * origin

    def u(self, w):
        return (w - self.origin) / self.D

    def tensor(self, w):
        return (np.eye(3) + np.outer(self.u(w), self.u(w))) / np.outer(self.D, self.D)

    def fun(self, w):
        return self.c * np.sum((self.u(w) - TARGET) ** 2) / 2

    def jac(self, w):
        return self.c * (self.u(w) - TARGET) / self.D


def drawn(seed):
    rng = np.random.default_rng(seed)
    return Posed(10 ** rng.uniform(-12, 12), 10 ** rng.uniform(-8, 8, 3))


PLAIN = Posed()
CHANGED = {
    "small": Posed(1e-12, 1e-8),
    "large": Posed(1e12, 1e8),
    "mixed": Posed(1.0, np.array([1e8, 1.0, 1e-8])),
    "moved": Posed(origin=1e6),
    **{f"seed {seed}": drawn(seed) for seed in range(2)},
}
changed = pytest.mark.parametrize("p", CHANGED.values(), ids=CHANGED)


@changed
def test_gradient_flow(p):
    flow = lambda p: p.u(gm.gradient_flow(*p.problem, TIMES / p.c, jac=p.jac).x)
    assert_allclose(flow(p), flow(PLAIN), 0, 2e-9 + 100 * p.rounding)


@changed
@pytest.mark.parametrize("restart", [None, "gradient"])
def test_accelerated_flow(p, restart):
    def flow(p):
        options = {"jac": p.jac, "form": "primal", "restart": restart}
        found = gm.accelerated_flow(*p.problem, [2 / p.c**0.5, 9 / p.c**0.5], **options)
        return np.append(p.u(found.x), found.restarts * p.c**0.5)

    assert_allclose(flow(p), flow(PLAIN), 0, 1e-8 + 1000 * p.rounding)


@changed
@pytest.mark.parametrize("eta", [0, 0.5])
def test_stochastic_flow(p, eta):
    def flow(p):
        options = {"sample": lambda rng: rng.uniform(0, 2), "eta": eta / p.c, "nu": 0.5 / p.c}
        grad = lambda w, z: z * p.jac(w)
        return p.u(gm.stochastic_flow(grad, p.x0, p.metric, TIMES / p.c, rng=0, **options).x)

    assert_allclose(flow(p), flow(PLAIN), 0, 1e-7 + 100 * p.rounding)


@changed
@pytest.mark.parametrize("eta", [0.01, 1.0])
def test_mirrorless_steps(p, eta):
    def path(p):
        method = gm.Mirrorless(eta / p.c, rtol=1e-10)
        return p.u(
            gm.minimize(*p.problem, method, jac=p.jac, maxiter=8, tol=0, keep_path=True).path
        )

    assert_allclose(path(p), path(PLAIN), 0, 3e-8 * eta + 100 * p.rounding)


@changed
def test_geodesic_steps(p):
    def path(p):
        tensor = lambda w: (np.eye(3) + p.u(w)[:, None] * p.u(w)) / np.outer(p.D, p.D)
        method, metric = gm.GeodesicDescent(0.5 / p.c), gm.TensorMetric(tensor)
        return p.u(gm.minimize(p.fun, p.x0, metric, method, jac=p.jac, maxiter=2, tol=0).x)

    assert_allclose(path(p), path(PLAIN), 0, 3e-7 + 100 * p.rounding)


@changed
def test_compare(p):
    def table(p):
        c = gm.compare(*p.problem, jac=p.jac, horizon=0.5 / p.c)
        gaps = [p.u(runs[0].x) - p.u(c.flow.x[-1]) for runs in c.results.values()]
        assert not c.notes and not any(c.exact.values())
        assert_allclose(list(c.orders.values()), 1, atol=0.02)
        return np.append(c.steps * p.c, gaps)

    assert_allclose(table(p), table(PLAIN), 0, 1e-10 + 100 * p.rounding)


def test_a_small_coordinate_is_followed_beside_a_large_one():
    jac = lambda w: np.array([1e6, 20 * w[1]])
    fun = lambda w: 1e6 * w[0] + 10 * w[1] ** 2
    flow = gm.gradient_flow(fun, [1e6, 1e-6], gm.Euclidean(), [0.1, 1], jac=jac)
    assert_allclose(flow.x[:, 1], 1e-6 * np.exp(-20 * flow.t), 0, 1e-15)


@pytest.mark.parametrize("method", [gm.Mirrorless(1.0, rtol=1e-12), None])
def test_a_coordinate_that_only_rounding_moves_costs_little(method):
    H, calls = np.array([[2.3, 0.7], [0.7, 1.1]]), []
    metric = gm.TensorMetric(lambda w: calls.append(1) or H * (1 + w[0] ** 2))
    fun, x0 = lambda w: (H[0] * w).sum(), [1.0, 0.0]
    if method is None:
        x = gm.gradient_flow(fun, x0, metric, [1]).x[0]
    else:
        x = gm.minimize(fun, x0, metric, method, maxiter=1, tol=0).x
    assert x[0] < 0.5 and abs(x[1]) < 1e-14
    assert len(calls) < 2000


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
def test_an_edge_is_told_from_a_blow_up(unit):
    metric = gm.Euclidean(gm.Box(-unit, unit))
    result = gm.minimize(lambda w: unit * w[0], [0.0], metric, gm.Mirrorless(5.0), tol=0)
    assert result.status is gm.Status.LEFT_DOMAIN
    with pytest.warns(gm.GeomirrorWarning, match="edge of Box"):
        gm.gradient_flow(lambda w: unit * w[0], [0.0], metric, [5])
