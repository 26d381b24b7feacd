"""False alarms of `check_hessian`, and the smallest defect that it finds.

Usage: python benchmarks/hessian_check.py

The metrics are those of tests/corpus.py: the corpus under three seeds, and Hessians of random
convex potentials in 2 to 8 dimensions, scaled by 1e-12 to 1e12.
"""

import sys
from collections import Counter
from pathlib import Path

from joblib import Parallel, delayed

import geomirror as gm

from timing import header, table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from corpus import HESSIAN, NOT_HESSIAN, random_hessian

VERDICTS = ("hessian", "not_hessian", "inconclusive")


def verdict(metric, dim, seed):
    return gm.check_hessian(metric, dim, rng=seed).verdict


def row(name, cases):
    counts = Counter(Parallel(n_jobs=-1)(delayed(verdict)(*case) for case in cases))
    table([name, *(counts[each] for each in VERDICTS)])


if __name__ == "__main__":
    header("metrics", *VERDICTS)
    for name, corpus in (("Hessian maps", HESSIAN), ("others", NOT_HESSIAN)):
        row(f"corpus, {name}", [(*case, seed) for case in corpus.values() for seed in range(3)])
    row("random Hessians", [(*random_hessian(seed), seed) for seed in range(100)])
    for defect in (1e-5, 1e-6, 1e-7, 1e-8, 1e-9):
        cases = [(*random_hessian(seed, defect), seed) for seed in range(30)]
        row(f"the same with a defect of {defect:g}", cases)
