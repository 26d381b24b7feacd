"""The script in which a prover runs, in a process that the time limit can end.

Its arguments are the prover's module and the seconds that it may go on after its first answer. It
reads a pickled question from standard input, and writes each answer, pickled, as soon as it has it.
"""

import os
import pickle
import sys
import time
from importlib import import_module
from pathlib import Path
from threading import Thread
from types import ModuleType


def main(prover: str, patience: str) -> None:
    """Answer one question."""
    # The provers need nothing that the package's __init__ imports, so a bare package starts sooner.
    package = sys.modules["geomirror"] = ModuleType("geomirror")
    package.__path__ = [str(Path(__file__).parents[2])]
    answers = import_module(f"geomirror.analysis.{prover}").answers
    for count, answer in enumerate(answers(pickle.load(sys.stdin.buffer))):
        sys.stdout.buffer.write(pickle.dumps(answer))
        sys.stdout.buffer.flush()
        if count == 0:
            Thread(target=_end_after, args=[float(patience)], daemon=True).start()


def _end_after(seconds: float) -> None:
    """Count the processor's time, so that a busy machine finds the same formulas."""
    end = time.process_time() + seconds
    while time.process_time() < end:
        time.sleep(0.05)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
