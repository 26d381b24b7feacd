"""A `Stepper` can be pickled midway whenever its metric can."""

import pickle

import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from geometries import all_cases, vector
from zoo import MIRROR_METHODS, PRIMAL_METHODS


def holds_no_lambda(metric):
    try:
        return bool(pickle.dumps(metric))
    except (pickle.PicklingError, AttributeError):
        return False


CASES = {name: case for name, case in all_cases().items() if holds_no_lambda(case.metric)}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_stepper_goes_on_from_its_pickle(case):
    for method in PRIMAL_METHODS + MIRROR_METHODS * case.metric.has_dual:
        stepper = gm.Stepper(case.metric, method(0.01), case.x0)
        stepper.update(case.jac(stepper.x))
        twin = pickle.loads(pickle.dumps(stepper))
        for each in stepper, twin:
            each.update(case.jac(each.x))
        assert_allclose(vector(twin.x), vector(stepper.x), rtol=0, atol=1e-14)
