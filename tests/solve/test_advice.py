"""Backtracking is advised only where it can be had."""

import numpy as np
import pytest

import geomirror as gm

ORTHANT = gm.Entropy(gm.Orthant())


def steep(w):
    return 10 * w[0]


@pytest.mark.parametrize(
    ("fun", "jac", "metric", "step"),
    [
        (steep, None, ORTHANT, 0.5),
        (lambda w: np.log(w[0]), lambda w: 1 / w, gm.Euclidean(), 1.5),
        (steep, None, gm.Euclidean(), 1e-30),
    ],
    ids=["leaves", "undefined", "idles"],
)
def test_midpoint_is_not_told_to_backtrack(fun, jac, metric, step):
    say = lambda method: gm.minimize(fun, [1.0], metric, method, jac=jac, maxiter=3).message
    assert "step=None" in say(gm.NaturalGradient(step))
    message = say(gm.Midpoint(gm.NaturalGradient(step)))
    assert "step=None" not in message
    assert "Shorten the step" in message or "Lengthen it." in message


def test_nor_is_a_stepper():
    with pytest.raises(gm.StepError, match=r"Shorten the step\.$"):
        gm.Stepper(ORTHANT, gm.NaturalGradient(0.5), [1.0]).update([10.0])


def test_nor_is_a_comparison():
    found = gm.compare(steep, [1.0], ORTHANT, steps=[0.5], methods=[gm.NaturalGradient])
    assert "Shorten the step." in repr(found)


def test_nor_is_a_certificate():
    method = gm.MirrorDescent(1e200)
    found = gm.certify(lambda w: w @ w, [1.0], gm.Euclidean(), method, minimizer=[0])
    assert "Shorten the step;" in " ".join(found.violations)
