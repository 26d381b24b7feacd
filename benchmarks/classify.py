"""The kinds that `classify` gives to random metrics whose kind is known by design.

Usage: python benchmarks/classify.py [seeds]

The families are those of tests/families.py, in 2 to 6 dimensions. Each seed is run over the whole
space, and at one point in random units. The exit status is 1 if any kind is wrong.
"""

import sys
from collections import Counter
from pathlib import Path

import geomirror as gm

from timing import header, table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from families import FAMILIES, draw

KINDS = ("hessian", "conformal", "not_conformal", "no_chart", "inconclusive")


def row(name, cases):
    """Print the counts, and return how many kinds are wrong."""
    counts, wrong = Counter(), 0
    for seed, (metric, where, truth) in enumerate(cases):
        kind = gm.classify(metric, **where, rng=seed).kind
        counts[kind] += 1
        # "not_conformal" is true of a metric that has no chart; it only says less.
        wrong += kind not in (truth, "inconclusive", truth.replace("no_chart", "not_conformal"))
    table([name, *(counts[kind] for kind in KINDS), wrong])
    return wrong


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
    header("metrics", *KINDS, "wrong")
    wrong = 0
    for name, family in FAMILIES.items():
        cases = [draw(family, seed, odd_units=odd) for seed in seeds for odd in (False, True)]
        wrong += row(name, cases)
    for noise in (1e-10, 1e-6, 1e-3):
        cases = [draw(family, seed, noise=noise) for family in FAMILIES.values() for seed in (0, 2)]
        wrong += row(f"all five, with noise of {noise:g}", cases)
    sys.exit(wrong > 0)
