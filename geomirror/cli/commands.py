"""What each command does. Each returns its exit status."""

import dataclasses
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import geomirror as gm
from geomirror.analysis.hessian.display import formula_text
from geomirror.cli import files, labels, methods, posing
from geomirror.cli.inputs import Reader
from geomirror.cli.output import emit
from geomirror.cli.values import read_vocabulary
from geomirror.errors import ArgumentError, require

EXAMPLE = {"metric": "I + outer(w, w)", "objective": "(w1 - 1)^2 + (w2 + 2)^2", "x0": "3,1"}
CHECK_STATUS = {"hessian": 0, "not_hessian": 1, "inconclusive": 3}
KIND_STATUS = {"hessian": 0, "conformal": 0, "not_conformal": 1, "no_chart": 1, "inconclusive": 3}
COMPARED = ("steps", "errors", "orders", "path_errors", "costs", "exact", "notes")


def compare(options: Namespace) -> int:
    """`geomirror compare`."""
    heading = ""
    if not any([options.metric, options.potential, options.objective, options.x0, options.vars]):
        vars(options).update(EXAMPLE)
        heading = "Example: " + " ".join(f'--{k} "{v}"' for k, v in EXAMPLE.items()) + "\n\n"
    if options.plot:
        _check_plot(options.plot)
    if options.output is not None:
        files.check_output(options.output, archive_otherwise=False)
    reader = Reader(read_vocabulary(options))
    fun, x0, metric, jac = posing.problem(options, reader)
    comparison = gm.compare(
        fun,
        x0,
        metric,
        jac=jac,
        jit=options.jit,
        steps=options.steps and reader.numbers(options.steps),
        horizon=options.horizon,
        methods=options.methods and methods.factories(options.methods),
    )
    fields = {name: getattr(comparison, name) for name in COMPARED}
    runs = comparison.results.items()
    fields["iterations"] = {name: [result.nit for result in each] for name, each in runs}
    try:
        if options.output:
            files.save_comparison(options.output, fields)
    finally:  # a full disk must not cost the answer
        emit(options, f"{heading}{comparison}", fields)
    if options.plot:
        _save_plot(comparison.plot().figure, options.plot)
    return 0


def check(options: Namespace) -> int:
    """`geomirror check`."""
    reader = Reader(read_vocabulary(options))
    report = gm.check_hessian(**posing.question(options, reader))
    variables = reader.vocabulary.variables
    emit(options, labels.report_text(report, variables), _fields(report, variables))
    return CHECK_STATUS[report.verdict]


def classify(options: Namespace) -> int:
    """`geomirror classify`."""
    reader = Reader(read_vocabulary(options))
    found = gm.classify(**posing.question(options, reader))
    variables = reader.vocabulary.variables
    fields = _fields(found, variables) | {"hessian": _fields(found.hessian, variables)}
    emit(options, labels.report_text(found, variables), fields)
    return KIND_STATUS[found.kind]


def run(options: Namespace) -> int:
    """`geomirror run`."""
    if options.output:
        files.check_output(options.output, archive_otherwise=True)
    reader = Reader(read_vocabulary(options))
    fun, x0, metric, jac = posing.problem(options, reader)
    method = methods.method(options, reader, metric.domain)
    settings = {name: getattr(options, name) for name in ("maxiter", "tol", "keep_path", "jit")}
    settings["keep_path"] |= files.extension(options.output or "") == ".csv"
    if options.l1 is not None:
        settings["penalty"] = gm.L1(reader.numbers(options.l1).squeeze())
    layout, variables = reader.layout, reader.vocabulary.variables
    assert layout is not None
    extra, columns = _vars(variables), labels.columns(layout, variables)
    files.check_columns(options.output or "", columns)
    save = partial(files.save_result, options.output, extra=extra, layout=layout, columns=columns)
    try:
        result = gm.minimize(fun, x0, metric, method, jac=jac, **settings)
    except KeyboardInterrupt as interrupt:
        if options.output and (so_far := getattr(interrupt, "result", None)):
            save(so_far)
            print(f"geomirror: saved {so_far.nit} steps to {options.output}", file=sys.stderr)
        raise
    try:
        if options.output:
            save(result)
    finally:  # a full disk must not cost the answer
        if not options.keep_path:
            result.path = None
        emit(options, labels.result_text(result, variables), {**result, **extra})
    return 0 if result.success else 1


def _check_plot(path: str) -> None:
    require("matplotlib", "plot").use("Agg")
    from matplotlib.backend_bases import FigureCanvasBase

    files.check_writable(path, "--plot")
    formats = FigureCanvasBase.get_supported_filetypes()
    if files.extension(path)[1:] not in ("", *formats):
        raise ArgumentError(f"--plot is {path!r}; end it in one of {', '.join(formats)}.")


def _save_plot(figure: Any, path: str) -> None:
    try:
        figure.savefig(Path(path).expanduser(), dpi=150)
    except RuntimeError as error:  # some formats need a program, such as TeX
        raise ArgumentError(f"--plot is {path!r}, which failed: {error}. Try .pdf.") from None


def _vars(variables: tuple[str, ...]) -> dict[str, Any]:
    return {"vars": variables} if variables else {}


def _fields(report: labels.Report, variables: tuple[str, ...]) -> dict[str, Any]:
    """A report's attributes, with its formulas as text."""
    fields = dataclasses.asdict(labels.renamed(report, variables))
    formulas = (name for name in ("potential", "factor") if fields.get(name) is not None)
    return fields | {name: formula_text(fields[name]) for name in formulas} | _vars(variables)
