"""What one method's runs show: its errors, its order, whether it is exact, and what they cannot."""

import math
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

from geomirror.arrays import EPS, Array
from geomirror.integrate.gauge import yardstick
from geomirror.points import Layout
from geomirror.solve.result import Result

# The order is a statement about short steps, so it is fitted to this many of the shortest.
FITTED = 4
# Steps must span this factor to show a line.
NARROW = 3
# Errors lie on a line if the slopes between neighbours differ by no more than this.
BEND = 0.15
# An error is measured if it is this many times what else could explain it.
CLEAR = 10


class Verdict(NamedTuple):
    """One column of a `Comparison`, and its notes."""

    errors: Array
    order: float
    exact: bool
    notes: list[str]


class Reference:
    """The flow at the iterates of each step size, and how well each coordinate is known.

    `lengths` and `own_size` are those of the flow's `Gauge`, in the point's own coordinates.
    A step of size η lasts the time η to this `power`.
    """

    def __init__(
        self,
        layout: Layout,
        steps: Array,
        paths: list[Array],
        lengths: Array,
        own_size: Array,
        rtol: float,
        power: float = 1.0,
    ) -> None:
        self.steps = steps
        self.layout = layout
        self.paths = paths
        self.lengths = lengths
        self.rtol = rtol
        self.bend = BEND * power
        points = np.concatenate(self.paths)
        self.size = np.abs(points).max(axis=0)
        self.travel = np.abs(points - points[0]).max(axis=0)
        drift = (
            30
            * rtol
            * np.minimum(yardstick(self.travel, lengths, math.inf, rtol), self.travel + own_size)
        )
        # A run rounds once a step, and at worst always the same way.
        self.noise = np.array([drift + EPS * (30 + len(path)) * self.size for path in paths])

    def judge(
        self, name: str, runs: list[Result], tight: list[Result], steady: bool, missed: Array
    ) -> Verdict:
        """Measure a method's runs.

        Parameters
        ----------
        tight
            The same runs with the method's integrator at the flow's tolerance.
        steady
            Whether all that the method freezes is constant along the flow.
        missed
            The term that it would miss at the start, in units of η²/2.
        """
        gaps, tight_gaps = self._gaps(runs), self._gaps(tight)
        errors = np.array([norm(gap, axis=1).max() for gap in gaps])
        worst = np.array([gap.max(axis=0) for gap in tight_gaps])
        if np.isfinite(errors).all() and self._is_exact(worst, steady, np.abs(missed)):
            return Verdict(errors, math.nan, True, [])

        # A large coordinate's rounding must not hide a small one's error, nor pass for it.
        clear = (worst > CLEAR * self.noise) & np.isfinite(worst)
        far = (np.where(clear, worst, 0) * self.lengths).max(axis=1) > (
            self.travel * self.lengths
        ).max()
        # The errors on one line must all be those of the same coordinates.
        always = clear[clear.any(axis=1) & ~far].all(axis=0)
        if always.any():
            clear[~far] &= always
        signal, loose = np.zeros(len(errors)), np.zeros(len(errors), bool)
        for i in np.flatnonzero(np.isfinite(errors)):
            signal[i] = norm(gaps[i][:, clear[i]], axis=1).max()
            slip = np.abs(gaps[i] - tight_gaps[i]).max(axis=0)[clear[i]]
            loose[i] = not np.isfinite(worst[i]).all() or CLEAR * norm(slip) > signal[i]
        lost = np.isfinite(errors) & ~clear.any(axis=1) & ~loose
        masked = np.isfinite(errors) & ~lost & ~loose & (signal < 0.9 * errors)
        remarks = {
            "strays farther from the flow than the flow moves; shorten the step": far,
            "cannot be resolved: its error is too near that of rounding and of the flow. "
            "Lengthen the steps or the horizon": lost,
            "cannot be resolved: the error shown is partly its integrator's. Lower its rtol": loose,
            "errs partly in coordinates where rounding could explain it; its order is that of the "
            "others": masked,
        }
        notes = [self._note(name, text, where) for text, where in remarks.items() if where.any()]
        usable = np.isfinite(errors) & ~(far | lost | loose)
        order, reason = _order(self.steps, signal, usable, self.bend)
        if reason and not (lost | loose).all():
            notes.append(f"{name} {reason}.")
        return Verdict(errors, order, False, notes)

    def _gaps(self, runs: list[Result]) -> list[Array]:
        """The distance from the flow of each coordinate of each iterate; infinite on failure."""
        return [
            np.abs(self.layout.rows(run.path) - path)
            if run.nit + 1 == len(path)
            else np.full(path.shape, math.inf)
            for run, path in zip(runs, self.paths, strict=True)
        ]

    def _is_exact(self, worst: Array, steady: bool, missed: Array) -> bool:
        """Small errors are not enough: there must be nothing to miss, or it must have shown."""
        if steady:  # a solve or an inverse link may spread one coordinate's rounding to all
            spread = 1e3 * EPS * self.size.max() + 1e3 * self.rtol * self.travel.max()
            return bool(np.all(worst <= CLEAR * self.noise + spread))
        longest = self.steps.argmax()
        expected = self.steps[longest] ** 2 / 2 * missed
        would_show = np.all((missed == 0) | (expected > CLEAR**3 * self.noise[longest]))
        return bool(missed.any() and would_show and np.all(worst <= CLEAR * self.noise))

    def _note(self, name: str, text: str, where: NDArray[np.bool_]) -> str:
        steps = ", ".join(f"{step:.4g}" for step in self.steps[where])
        return f"At {'every step' if where.all() else 'step ' + steps}, {name} {text}."


def _order(
    steps: Array, errors: Array, usable: NDArray[np.bool_], bend: float
) -> tuple[float, str]:
    """The slope of the line on which the errors of the shortest steps lie, and any caveat."""
    sizes, first = np.unique(steps[usable], return_index=True)
    x, y = np.log(sizes[:FITTED]), np.log(errors[usable][first][:FITTED])
    if len(x) < 2:
        return math.nan, "has no order: that takes measured errors at two step sizes"
    slopes = np.diff(y) / np.diff(x)
    if len(x) == FITTED and np.ptp(slopes) > bend:
        x, y, slopes = x[:-1], y[:-1], slopes[:-1]
    if np.ptp(slopes) > bend or slopes.min() < bend:
        shown = ", ".join(f"{slope:.2f}" for slope in slopes[::-1])
        return math.nan, (
            f"has no order: its errors do not fall along a line (the slopes are {shown}). "
            "Shorten the steps"
        )
    caveat = "has an order from two step sizes only, which cannot show a line" * (len(x) == 2)
    if not caveat and (span := math.exp(np.ptp(x))) < NARROW:
        caveat = (
            f"has an order from steps within a factor of {span:.2g}, over which any curve looks "
            "like a line. Spread them, as by halving"
        )
    return float(np.polyfit(x, y, 1)[0]), caveat
