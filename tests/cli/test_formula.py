import itertools
import random

import autograd
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm
from geomirror.cli.formula import FormulaError, parse
from geomirror.cli.formula.operations import FUNCTIONS, OPERATORS

W = np.array([2.0, 3.0])


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("w[0] - 1^2 + w[1]^2", 10),
        ("2*w[0]^2 + 1", 9),
        ("-w[0]^2", -4),
        ("2^3^2", 512),
        ("w1^-1", 0.5),
        ("w1**2", 4),
        ("8/2/2 - 1 - 1", 0),
        ("2w1", 4),
        ("2w1^2 w2", 24),
        ("w1w2", 6),
        ("(w1 − 1)(w2 + 1)", 4),
        ("w_1 + 10 w₂ + 100 w_{2}", 332),
        ("x1 + x[1]", 5),
        ("w[-1]", 3),
        ("w₁² + w₂⁻¹", 4 + 1 / 3),
        ("½‖w‖²", 6.5),
        ("||w||^2", 13),
        ("‖w‖₂² + ‖w‖_1^2 + ‖2w‖₁", 48),
        ("|w1 - |w2| |", 1),
        ("w^T w", 13),
        ("wᵀw", 13),
        ("w'w", 13),
        ("w @ w", 13),
        ("w^T [[1, 2], [2, 1]] w", 37),
        ("np.sum(w*ln(w))", 2 * np.log(2) + 3 * np.log(3)),
        ("sum((w[1:] - w[:-1]^2)^2)", 1),
        ("norm(w, 1) + max(w) + max(w1, 7)", 15),
        ("1e-1 × 2pi · e", 0.2 * np.pi * np.e),
        ("trace(inv(diag(w)))", 5 / 6),
    ],
)
def test_a_formula_means_what_it_does_on_paper(source, expected):
    assert_allclose(parse(source, 2)(W), expected, atol=1e-15)


@pytest.mark.parametrize(
    "source",
    [
        "I + wwᵀ",
        "I + w w^T",
        "I + ww^T",
        "I + w*w'",
        "I + w @ w.T",
        "I + x x^⊤",
        "I + outer(w, w)",
        "eye(2) + np.outer(w, w)",
        "[[1 + w1^2, w1 w2], [w1*w2, 1 + w2^2]]",
    ],
)
def test_the_paraboloid_as_people_type_it(source):
    assert_allclose(parse(source, 2)(W), [[5, 6], [6, 10]])


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("w^T [[1, w1], [w1, 1]] w", [28, 14]),
        ("sum(w w^T)", [10, 10]),
        ("trace(w * w')", [4, 6]),
        ("log(det(I + wwᵀ))", [4 / 14, 6 / 14]),
    ],
)
def test_autograd_differentiates_a_formula(source, expected):
    assert_allclose(autograd.grad(parse(source, 2))(W), expected)


OPERANDS = ["w1", "(w + 1)", "(w^2)'", "[w2, 1]", "[[w1, 1], [w2^2, 7]]", "(diag(w) + w w')"]


def test_every_operation_has_the_derivative_of_its_values():
    pairs = list(itertools.product(OPERANDS, repeat=2))
    sources = [f"{a} {sign} {b}" for sign in [*OPERATORS, ""] for a, b in pairs]
    arguments = OPERANDS + [f"{a}, 1.1 {b}" for a, b in pairs]
    sources += [f"{name}({each})" for name in FUNCTIONS for each in arguments]
    w, checked = np.array([0.7, 1.3]), 0
    for source in sources:
        try:
            formula = parse(source, 2)
        except FormulaError:
            continue
        slopes = [(formula(w + step) - formula(w - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
        derivative = np.moveaxis(autograd.jacobian(formula)(w), -1, 0)
        assert_allclose(derivative, slopes, 1e-6, 1e-7, err_msg=source)
        checked += 1
    assert checked > 300


@pytest.mark.parametrize(
    ("source", "column", "words"),
    [
        ("w1 + ", 6, "end of the formula"),
        ("(w1 + 2", 8, "expected '\\)'"),
        ("w1 + y", 6, "unknown name 'y'"),
        ("w0", 1, "count from 1"),
        ("w3", 1, "out of range"),
        ("w[2]", 2, "from 0 to 1"),
        ("w1 + x2", 6, "two names"),
        ("w1 2", 4, "an operator"),
        ("1/2w1", 4, "ambiguous"),
        ("1 + wwᵀ", 3, r"c\*I"),
        ("I + w w", 7, "side by side"),
        ("I^2", 2, "ambiguous"),
        ("[[1, 2], [3]]", 1, "one length"),
        ("9^9^9^9", 4, "limit"),
        ("(" * 51 + "1" + ")" * 51, 51, "nested"),
        ("eye(99999999)", 1, "limit"),
        ("__import__('os')", 1, "unknown name"),
        ("w.__class__", 2, "no meaning"),
        ("exec(1)", 1, "unknown name"),
    ],
)
def test_an_error_points_at_its_column(source, column, words):
    with pytest.raises(FormulaError, match=rf"{words}.*\(column {column}\)"):
        parse(source, 2)


def test_a_long_formula_works_up_to_the_limit():
    assert parse("+".join(["w1"] * 6000), 2)(W) == 12_000
    assert parse("-" * 10_000 + "1", 2)(W) == 1
    with pytest.raises(gm.LimitError, match="characters"):
        parse("1+" * 20_000 + "1", 2)


TEXT = (
    "w w w w1 w2 w[0] x I 2 0 .5 1e308 pi + + - * / ^ ^T ' @ ( ( ) ) [ ] , : | ‖ ² ⁻¹ sum( exp( "
    "diag( outer( norm( inv( det( max( dot( eye( eye(1) [w1] [1:] [[1,2]] _ . ; \x00 é ٣ lambda"
)
PIECES = TEXT.split(" ")


def test_any_text_is_refused_or_runs_and_has_the_shape_that_was_promised():
    rng, accepted = random.Random(0), 0
    for _ in range(30_000):
        source = rng.choice(["", " "]).join(rng.choices(PIECES, k=rng.randint(1, 7)))
        w = W[: rng.choice([1, 2, 2])]
        try:
            formula = parse(source, len(w))
        except gm.GeomirrorError:
            continue
        with np.errstate(all="ignore"):
            assert np.shape(formula(w)) == formula.shape, source
        accepted += 1
    assert accepted > 1000
