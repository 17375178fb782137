"""Fit y = L^y_exponent · F[(p − p_c) L^(1/nu)] to results files or to anyone's text tables."""

import argparse
import json
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from analysis._core.activity import Activity
from analysis._core.errors import DataError, listed
from analysis._fit.options import METHODS, Options
from analysis._read import load as _load
from analysis._report import document as _document
from analysis._report import summary as _summary
from analysis._study.doubts import Diagnosis, diagnose
from analysis._study.study import Study, analyse
from zwmpi import check_output


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name:
            return name.strip(), float(Fraction(value) if "/" in value else value)
    except (ValueError, ZeroDivisionError):
        pass
    raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as nu=4/3, not {text!r}")


def _columns(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if len(names) not in (3, 4) or len(set(names)) != len(names):
        raise argparse.ArgumentTypeError("expected four different columns, or three without L")
    return names


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m analysis.fss",
        description="Finite-size scaling: fit y = L^y_exponent F[(p - p_c) L^(1/nu)].",
    )
    # By itself argparse takes -1e-2 and -inf for options.
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf)")
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="results files or text tables (default: each results/*.nc by itself)",
    )
    data = parser.add_argument_group("data").add_argument
    data("--min-size", type=float, metavar="L", help="leave out smaller sizes")
    data("--window", nargs=2, type=float, metavar=("LO", "HI"), help="fit this range of scaled x")
    data("--columns", type=_columns, metavar="L,P,Y,ERR", help="names or numbers of the columns")
    fit = parser.add_argument_group("fit").add_argument
    fit("--method", choices=METHODS, type=str.lower, help="default: both")
    fit(
        "--fix",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="hold p_c, nu, y_exponent, OBSERVABLE.y_exponent, omega or theta0..theta4; repeatable",
    )
    fit("--corrections", action="store_true", help="include corrections to scaling (harada)")
    fit("--joint", action="store_true", help="fit all observables at once, sharing p_c and nu")
    fit("--bootstrap", action="store_true", help="errors from refitting bootstrap replicas")
    fit("--mcmc", action="store_true", help="errors from sampling the posterior (harada)")
    output = parser.add_argument_group("output").add_argument
    output("--json", action="store_true", help="print one JSON document instead of the summary")
    output("--no-plots", action="store_true", help="write nothing into the figure folder")
    output(
        "--figures",
        type=Path,
        default=Path("figures"),
        metavar="FOLDER",
        help="where the figures and their LaTeX table go (default: figures)",
    )
    output("--latex", metavar="FILE", help="write the LaTeX table here")
    return parser


def _options(given: argparse.Namespace) -> Options:
    fixed = dict(given.fix)
    if len(fixed) < len(set(given.fix)):
        raise DataError("--fix gives one parameter two different values")
    return Options(
        methods=(given.method,) if given.method else METHODS,
        fixed=fixed,
        min_size=given.min_size,
        window=given.window and tuple(given.window),
        corrections=given.corrections,
        joint=given.joint,
        bootstrap=given.bootstrap,
        mcmc=given.mcmc,
    )


def _batches(files: list[Path]) -> list[list[Path]]:
    """The lists of files that may be joined into data sets."""
    if files:
        return [files]
    found = sorted(path for path in Path("results").glob("*.nc") if path.name[0] != ".")
    if not found:
        raise DataError("there is no results/*.nc here; run a job first, or name a file")
    return [[path] for path in found]


def _write(
    analysed: list[tuple[Study, Diagnosis]], given: argparse.Namespace, activity: Activity
) -> None:
    tables = {study.data.name: _summary.latex(study, diagnosis) for study, diagnosis in analysed}
    if given.latex:
        Path(given.latex).parent.mkdir(parents=True, exist_ok=True)
        Path(given.latex).write_text("\n".join(tables.values()), "utf-8", "replace")
    if given.no_plots:
        return
    # Importing Matplotlib takes longer than most fits.
    from analysis._report.figures import write_figures

    given.figures.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        (given.figures / f"{name}.tex").write_text(table, "utf-8", "replace")
    write_figures([study for study, _ in analysed], given.figures, activity)
    activity.clear()
    print(f"Figures and LaTeX are in {given.figures}/", file=sys.stderr if given.json else None)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = parser.parse_intermixed_args(arguments)
    try:
        options = _options(given)
        if given.latex is not None:
            check_output(given.latex, given.files)
    except ValueError as error:
        parser.error(str(error))
    loader = _load.Loader(columns=given.columns, bootstrap=given.bootstrap, joint=given.joint)
    activity = Activity(visible=True)
    analysed: list[tuple[Study, Diagnosis]] = []
    documents = []
    for group in (group for batch in _batches(given.files) for group in loader.groups(batch)):
        files = [str(path) for path in group.paths]
        try:
            data = group.load()
            name = _load.distinct(data.name, [study.data.name for study, _ in analysed])
            study = analyse(replace(data, name=name, files=files), options, activity)
        except DataError as error:
            activity.clear()
            named = any(file in str(error) for file in files if Path(file).suffix)
            message = str(error) if named else f"{listed(files, 3)}: {error}"
            print(f"error: {message}", file=sys.stderr)
            documents.append(_document.failure(files, message))
            continue
        diagnosis = diagnose(study)
        activity.clear()
        analysed.append((study, diagnosis))
        documents.append(_document.document(study, diagnosis))
        if not given.json:
            print(_summary.summary(study, diagnosis), end="\n\n", flush=True)
    if given.json:
        print(json.dumps(_document.combined(documents), indent=2, allow_nan=False), flush=True)
    if analysed:
        _write(analysed, given, activity)
    return 0 if len(analysed) == len(documents) else 1
