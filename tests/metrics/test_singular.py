import tracemalloc

import autograd.numpy as anp
import numpy as np
import pytest
from autograd.scipy.special import logsumexp
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import softmax
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression

import geomirror as gm

from zoo import one_step

ADVICE = "singular.*Damped.*PseudoInverse.*TrustRegion"
FORMS = {
    "dense": lambda H, **k: gm.TensorMetric(lambda w: H, **k),
    "sparse": lambda H, **k: gm.TensorMetric(lambda w: sparse.csr_array(H), **k),
    "operator": lambda H, **k: gm.OperatorMetric(lambda w, v: H @ v, **k),
}
every_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def covariance(logits):
    p = softmax(logits)
    return np.diag(p) - np.outer(p, p)


def replicator(x):
    return np.diag(x) - np.outer(x, x)


def deficient(size, rank, seed):
    J = np.random.default_rng(seed).normal(size=(rank, size))
    return J.T @ J


@every_form
@pytest.mark.parametrize("size", [2, 3, 10, 90])
def test_a_singular_metric_is_refused_at_the_start_however_it_rounds(form, size):
    for seed in range(20 if size < 90 else 2):
        rng = np.random.default_rng(seed)
        for H in (deficient(size, size - 1, seed), covariance(rng.normal(size=size))):
            with pytest.raises(gm.NotPositiveDefiniteError, match=ADVICE):
                gm.Stepper(form(10.0 ** rng.integers(-9, 9) * H), gm.Mirrorless(1), np.ones(size))


def test_single_precision_gets_the_same_verdict():
    for seed in range(20):
        metric = FORMS["dense"](np.float32(deficient(3, 2, seed)))
        with pytest.raises(gm.NotPositiveDefiniteError, match=ADVICE):
            metric.solve(np.ones(3), np.ones(3))


@pytest.mark.parametrize("method", [gm.NaturalGradient(0.1), gm.Mirrorless(0.1)])
def test_a_metric_that_becomes_singular_midway_gets_it_too(method):
    metric = gm.TensorMetric(lambda w: np.eye(3) if w[0] < 1 else covariance(w))
    result = gm.minimize(lambda w: anp.sum((w - 3) ** 2), np.zeros(3), metric, method)
    assert result.status is gm.Status.BAD_METRIC
    assert "Damped" in result.message


def test_odd_units_do_not_make_a_metric_singular():
    units = np.array([1e-12, 1, 1e12])
    H = (np.eye(3) + 1) * np.outer(units, units)
    for form in (FORMS["dense"], FORMS["sparse"]):
        assert_allclose(form(H).solve(units, 4 * units), 1 / units)


@every_form
@pytest.mark.parametrize("wrap", [lambda m: m, gm.PseudoInverse, lambda m: gm.Damped(m, 1e-3)])
def test_an_indefinite_metric_is_still_an_error(form, wrap):
    with pytest.raises(gm.NotPositiveDefiniteError) as caught:
        gm.Stepper(wrap(form(np.array([[1.0, 2], [2, 1]]))), gm.NaturalGradient(1), [0, 0])
    assert "singular" not in str(caught.value)


@every_form
@pytest.mark.parametrize("domain", [gm.Reals(), gm.Simplex(), gm.Sphere()], ids=repr)
def test_the_wrappers_solve_as_numpy_does(form, domain):
    H, w, g = deficient(5, 2, 0), domain.sample(5, 0), np.arange(5.0)
    P = np.array([domain.tangent(e, at=w) for e in np.eye(5)])
    metric = form(H, domain=domain)
    assert_allclose(gm.PseudoInverse(metric).solve(w, g), np.linalg.pinv(P @ H @ P, 1e-10) @ g)
    damped = np.linalg.pinv(P @ (H + 0.1 * np.eye(5)) @ P, 1e-10) @ g
    assert_allclose(gm.Damped(metric, 0.1).solve(w, g), damped)


def test_a_large_laplacian_has_its_pseudo_inverse_from_products():
    n, rng = 600, np.random.default_rng(0)
    edges = sparse.random_array((n, n), density=0.05, rng=rng)
    L = sparse.csgraph.laplacian(edges + edges.T)
    g = rng.normal(size=n)
    v = gm.PseudoInverse(gm.TensorMetric(lambda w: L)).solve(g, g)
    assert_allclose(np.append(L @ v, v.sum()), np.append(g - g.mean(), 0), atol=1e-9)


@pytest.mark.parametrize(
    ("wrap", "expected"),
    [(lambda m: gm.Damped(m, 1), [1, 0.2]), (gm.PseudoInverse, [0, 0.25])],
)
def test_a_wrapped_diagonal_stays_a_diagonal(wrap, expected):
    w = np.tile([0.0, 2.0], 50_000)
    tracemalloc.start()
    moved = w - one_step(wrap(gm.DiagonalMetric(np.square)), gm.NaturalGradient(1), w, w * 0 + 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(moved[:2], expected)
    assert peak < 20 * w.nbytes


@pytest.mark.parametrize("wrap", [gm.PseudoInverse, lambda metric: gm.Damped(metric, 1e-6)])
def test_softmax_regression_matches_scikit_learn(wrap):
    features, labels = load_iris(return_X_y=True)
    X = np.column_stack([features[:, 1], np.ones(150)])
    loss = lambda W: anp.sum(logsumexp(X @ W, axis=1) - (X @ W)[np.arange(150), labels])
    fisher = lambda W: sum(np.kron(np.outer(x, x), covariance(x @ W)) for x in X)
    metric = wrap(gm.TensorMetric(fisher))
    result = gm.minimize(loss, np.zeros((2, 3)), metric, gm.NaturalGradient(1.0))
    peer = LogisticRegression(C=1e12, tol=1e-12, solver="newton-cg").fit(X[:, :1], labels)
    assert result.success
    assert_allclose(softmax(X @ result.x, axis=1), peer.predict_proba(X[:, :1]), atol=1e-6)


@pytest.mark.parametrize("domain", [gm.Reals(), gm.Orthant(), gm.Simplex()], ids=repr)
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_the_replicator_equation_is_the_entropys_flow(domain, kind):
    x0, cost, times = np.array([0.2, 0.3, 0.5]), np.array([1.0, 0, 3]), np.array([0.5, 4])
    metric = gm.InverseMetric(lambda x: kind(replicator(x)), domain=domain)
    flow = gm.gradient_flow(lambda x: cost @ x, x0, metric, times)
    assert_allclose(flow.x, softmax(np.log(x0) - np.outer(times, cost), axis=1), atol=1e-9)


def test_a_singular_inverse_is_compared_but_has_no_matrix():
    x0, fun = [0.2, 0.3, 0.5], lambda x: anp.sum((x - np.array([0.5, 0.3, 0.2])) ** 2)
    ours, theirs = (
        gm.compare(fun, x0, metric, steps=[0.2, 0.1])
        for metric in (gm.InverseMetric(replicator), gm.Entropy(gm.Simplex()))
    )
    assert_allclose(ours.errors["Mirrorless"], theirs.errors["Mirrorless"], rtol=1e-6)
    assert_allclose(ours.geometry_term, theirs.geometry_term, atol=1e-9)
    with pytest.raises(gm.MetricError, match="domain="):
        gm.InverseMetric(replicator).matrix(x0)


@pytest.mark.parametrize("K", [[[1, 2], [2, 1]], [[1, 1], [0, 1]], [[1, 0], [0, np.nan]]])
def test_a_bad_inverse_is_refused(K):
    with pytest.raises(gm.MetricError):
        gm.Stepper(gm.InverseMetric(lambda w: np.array(K)), gm.NaturalGradient(1), [0, 0])


@pytest.mark.parametrize(
    "metric",
    [
        gm.InverseMetric(lambda w: np.eye(2) + np.outer(w, w)),
        gm.Damped(gm.TensorMetric(lambda w: np.outer(w, w)), 1),
        gm.PseudoInverse(gm.TensorMetric(lambda w: np.outer(w, w))),
    ],
    ids=lambda metric: type(metric).__name__,
)
def test_native_code_takes_the_same_steps(metric):
    plain, native = (
        gm.minimize(lambda w: w @ w, [1, 2], metric, gm.Mirrorless(0.1), maxiter=3, jit=jit).x
        for jit in (False, True)
    )
    assert_allclose(native, plain, rtol=1e-8)


@pytest.mark.parametrize("where", [{"dim": 3}, {"points": [[0.3, -1, 0.5]]}])
@pytest.mark.parametrize(
    ("tensor", "verdict"),
    [
        (covariance, "hessian"),
        (lambda w: np.diag([1 + w[0] ** 2, 0, 1]), "hessian"),
        (lambda w: np.outer(w, w), "not_hessian"),
        (lambda w: np.diag([1 + w[1] ** 2, 0, 1]), "not_hessian"),
    ],
)
def test_the_checker_takes_a_semidefinite_metric(tensor, verdict, where):
    assert gm.check_hessian(tensor, **where).verdict == verdict


def test_the_softmax_fisher_matrix_is_proved_a_hessian():
    def fisher(w):
        p = np.exp(w) / np.sum(np.exp(w))
        return np.diag(p) - np.outer(p, p)

    report = gm.check_hessian(fisher, 2, prove=True)
    assert (report.verdict, report.proved) == ("hessian", True)


@pytest.mark.parametrize(("dim", "seed"), [(2, 2), (5, 0)])
@pytest.mark.slow
def test_a_saturated_softmax_gives_no_witness(dim, seed):
    assert gm.check_hessian(covariance, dim, rng=seed).verdict == "hessian"


def test_the_default_keeps_to_the_range_of_a_singular_inverse():
    weights, center = np.array([1, 2, 5]), np.array([0.6, 0.5, 0.2])
    problem = lambda w: weights @ (w - center) ** 2, np.ones(3) / 3
    metric = gm.InverseMetric(lambda w: np.eye(3) - 1 / 3)
    result = gm.minimize(*problem, metric, maxiter=100)
    assert_allclose(result.x, center - 0.3 / weights / np.sum(1 / weights), atol=1e-6)
    with pytest.raises(gm.ArgumentError, match="domain="):
        gm.minimize(*problem, metric, gm.QuasiNewton())
