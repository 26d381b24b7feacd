"""The commands' options."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from geomirror import __version__
from geomirror.cli import names
from geomirror.errors import ArgumentError

EXAMPLES = """examples:
  geomirror compare
  geomirror check "I + outer(w, w)" --dim 3
  geomirror check "diag(1, a) / sigma^2" --vars mu,sigma --set a=2 --points 0,1
  geomirror classify "I + outer(w, w)" --dim 3
  geomirror run --metric paraboloid --objective "(w1 - 1)^2 + w2^2" --x0 3,1 --method mirrorless
  geomirror compare --metric entropy --domain simplex --objective model.py:loss --x0 .2,.3,.5
"""
METRIC = (
    f"a formula for H(w), file.py:name, or one of {', '.join(names.DOMAIN_METRICS)}, "
    f"{names.usage(names.METRICS)}"
)


class Parser(argparse.ArgumentParser):
    """Reports a mistake as one message."""

    def error(self, message: str) -> NoReturn:
        raise ArgumentError(f"{message}. See {self.prog} --help.")


def read(arguments: Sequence[str]) -> argparse.Namespace:
    """Parse a command line."""
    # A value such as -1,2 or -log(w1) is no option; a leading space tells argparse so.
    guarded = [f" {word}" if re.match(r"-(?!-|h$)", word) else word for word in arguments]
    return _parser().parse_args(guarded)


def _parser() -> Parser:
    parser = Parser(
        prog="geomirror",
        description="First-order optimization in any Riemannian geometry.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"geomirror {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str, exits: str) -> argparse.ArgumentParser:
        epilog = f"Exit status: {exits}; 2 for bad input."
        sub = commands.add_parser(
            name, help=purpose, description=purpose, epilog=epilog, allow_abbrev=False
        )
        sub.add_argument("--domain", help=f"{names.usage(names.DOMAINS)}, or file.py:name")
        sub.add_argument("--vars", metavar="NAMES", help="name the coordinates, as in mu,sigma")
        sub.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="constants for the formulas, as in a=2,b=[1,2]",
        )
        sub.add_argument("--json", action="store_true", help="print strict JSON")
        return sub

    compare = command("compare", "measure discretizations against the exact flow", "0")
    _add_problem(compare, required=False)
    compare.add_argument("--steps", help="step sizes, as in 0.1,0.05,0.025")
    compare.add_argument("--horizon", type=float, default=1.0, help="up to this time (default 1)")
    compare.add_argument("--methods", help="as in mirrorless,midpoint:mirrorless,accelerated")
    compare.add_argument("--plot", metavar="FILE", help="save the picture, as in out.png")
    compare.add_argument("--output", metavar="FILE", help="save the table: .csv, .json or .npz")

    exits = "0 for a Hessian map, 1 for none, 3 if inconclusive"
    _add_question(command("check", "test whether a metric is a Hessian map", exits))

    exits = "0 if a multiple of it is a Hessian map, 1 if none is, 3 if inconclusive"
    _add_question(command("classify", "tell what kind of metric it is, and what follows", exits))

    run = command("run", "minimize an objective", "0 if it converged, 1 if not")
    _add_problem(run, required=True)
    methods = f"{', '.join(names.METHODS)}, midpoint:METHOD"
    run.add_argument("--method", help=f"{methods} (default: the best allowed)")
    run.add_argument("--step", type=float, help="a fixed step (default: backtracking)")
    run.add_argument("--rtol", type=float, help="the tolerance of a mirrorless step")
    for name in ("r", "gamma", "beta", "beta-max"):
        run.add_argument(f"--{name}", type=float, help="a setting of an accelerated method")
    run.add_argument("--lipschitz", type=float, help="of the Hessian, for cubic Newton")
    run.add_argument("--memory", type=int, help="the pairs that quasi-newton keeps")
    run.add_argument("--restart", help="gradient, speed, function, or a period in steps")
    run.add_argument("--regularizer", help="a metric with a dual, as in smoothed-entropy:0.1")
    run.add_argument("--l1", metavar="WEIGHT", help="add an L1 penalty: one weight, or a list")
    run.add_argument("--output", metavar="FILE", help="save as .csv, .json or .npz, on Ctrl-C too")
    run.add_argument("--keep-path", action="store_true", help="keep every iterate")
    run.add_argument("--maxiter", type=float, default=1000, help="(default 1000)")
    run.add_argument("--tol", type=float, help="on the residual (default: relative to its scale)")
    return parser


def _add_question(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("metric", help=METRIC)
    parser.add_argument("--dim", help="the length of w, or its shape, as in 3x2")
    parser.add_argument("--points", help="where the metric lives, as in [[0, 1], [2, 3]]")
    parser.add_argument("--prove", action="store_true", help="let SymPy settle it exactly")
    parser.add_argument("--seed", type=int, default=0, help="of the samples (default 0)")


def _add_problem(parser: argparse.ArgumentParser, *, required: bool) -> None:
    named = f"a formula, file.py:name, or a random instance of {', '.join(names.PROBLEMS)}"
    parser.add_argument("--objective", "--problem", required=required, help=named)
    geometry = parser.add_mutually_exclusive_group()
    geometry.add_argument("--metric", help=f"{METRIC} (default: that of a named objective)")
    geometry.add_argument("--potential", help="in place of --metric: a formula or file.py:name")
    parser.add_argument("--x0", help="the start, as in 3,1 (default: that of a named objective)")
    parser.add_argument("--dim", type=int, help="of a named objective (default 3)")
    parser.add_argument("--jit", action="store_true", help="compile the formulas")
    parser.add_argument("--seed", type=int, default=0, help="of a named objective (default 0)")
