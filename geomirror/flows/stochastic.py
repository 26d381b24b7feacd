"""The stochastic flow, with its two resolutions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function, Seed, all_finite, function, generator, number, show
from geomirror.calculus.backend import Era
from geomirror.calculus.objective import read_gradient
from geomirror.errors import ArgumentError, LimitError, MetricError, Status, StepError
from geomirror.flows.trajectory import Trajectory, assemble, read_times
from geomirror.flows.walkers import walker_for
from geomirror.integrate.frozen_path import tolerance
from geomirror.metrics.base import Metric, enter
from geomirror.points import Point

MAX_PIECES = 10**8


def stochastic_flow(
    grad: Function,
    x0: Point,
    metric: Metric,
    times: ArrayLike,
    *,
    sample: Callable[[np.random.Generator], Any],
    eta: float,
    nu: float,
    rng: Seed = None,
    rtol: float = 1e-10,
) -> Trajectory:
    """Integrate ẇ = −H(w(t))⁻¹ grad(w(⌊t⌋_η), z(⌊t⌋_ν)) from `x0` at time 0.

    This is equation 17 of Gunasekar, Woodworth and Srebro, "Mirrorless Mirror Descent: A Natural
    Derivation of Mirror Descent". ν = η is stochastic mirror descent, η = bν a mini-batch of b,
    ν → 0 mirror descent on the population, and η = 0 the stochastic flow.

    Parameters
    ----------
    grad, sample
        `grad(w, z)` is the gradient for the sample `z = sample(rng)`.
    x0
        Where to start.
    metric
        The geometry, which carries the domain.
    times
        The times to report, in rising order.
    eta
        The time for which the gradient is taken at one point, or 0 to follow the path.
    nu
        The time for which one sample is used.
    rng
        A seed, or the NumPy generator that `sample` is given.
    rtol
        The relative tolerance of the integrator.
    """
    t, rtol = read_times(times), tolerance(rtol)
    grad, sample, source = function(grad, "grad"), function(sample, "sample"), generator(rng)
    eta, nu = number(eta, "eta", at_least=0), number(nu, "nu", at_least=0)
    if nu == 0:
        raise ArgumentError(
            "nu is 0, which would take endless samples. Approach it with a small nu, or take the "
            "limit itself: Mirrorless(eta) on the population's objective."
        )
    finest = min(eta or nu, nu)
    if t[-1] / finest > MAX_PIECES:
        raise LimitError(f"that takes {t[-1] / finest:.3g} gradients; the limit is {MAX_PIECES:,}.")

    def gradient(w: Array) -> Array:
        Era.advance()
        g = read_gradient(grad(layout.restore(w.copy()), z), geometry.space)
        if not all_finite(g):
            raise StepError(f"the gradient at w = {show(w)} is not finite.", Status.NOT_FINITE)
        return g

    points: list[Array] = []
    with np.errstate(all="ignore"):
        geometry, start = enter(metric, x0)
        layout = geometry.space.layout
        walker = walker_for(geometry, start, eta, rtol)
        now, samples, anchors = 0.0, 0, 0
        try:
            for time in t:
                close = 1e-13 * time  # multiples of η and ν that differ by rounding are one moment
                while now < time - close:
                    if now >= samples * nu - close:
                        z, samples = sample(source), samples + 1
                        walker.refresh()
                    if eta and now >= anchors * eta - close:
                        anchors += 1
                        walker.anchor()
                    end = min(time, samples * nu, anchors * eta if eta else math.inf)
                    walker.advance(gradient, end - now)
                    now = end
                points.append(walker.point())
        except StepError as error:
            return assemble(t, points, layout, error)
        except MetricError as error:
            return assemble(t, points, layout, StepError(str(error), Status.BAD_METRIC))
    return assemble(t, points, layout, None)
