"""The analysis for people: a short summary, and the same numbers as a LaTeX table."""

import re
import textwrap
from dataclasses import dataclass

from analysis._core.errors import listed
from analysis._study.doubts import Diagnosis
from analysis._study.exponents import Chain
from analysis._study.study import Study

# A quantity's name in plain text and in LaTeX, where the two differ from its key.
_NAMES = {
    "p_c": ("p_c", "p_c"),
    "nu": ("nu", r"\nu"),
    "y_exponent": ("y_exponent", "b"),
    "beta_over_nu": ("beta/nu", r"\beta/\nu"),
    "gamma_over_nu": ("gamma/nu", r"\gamma/\nu"),
    "beta": ("beta", r"\beta"),
    "gamma": ("gamma", r"\gamma"),
    "d_f": ("d_f", "d_f"),
    "(2 beta + gamma)/nu": ("(2 beta + gamma)/nu", r"(2\beta+\gamma)/\nu"),
    "d_f + beta/nu": ("d_f + beta/nu", r"d_f+\beta/\nu"),
    "S": ("S", "S"),
    "omega": ("omega", r"\omega"),
}
SYMBOLS = {"P": "P", "P_inf": r"P_\infty", "chi": r"\chi", "y": "y"}
_LATEX_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
)


@dataclass(frozen=True)
class _Label:
    quantity: str
    # Which observable it belongs to, if that needs saying.
    observable: str = ""


def _column(study: Study, method: str, diagnosis: Diagnosis) -> dict[_Label, str]:
    """One method's numbers. A question mark follows those that a warning casts doubt on."""
    chain, lead = study.chains[method], study.data.lead

    def entry(number: object, *observables: str) -> str:
        doubted = any((method, name) in diagnosis.doubtful for name in observables)
        return f"{number}{' ?' if doubted and '(' in str(number) else ''}"

    def of(name: str) -> str:
        return name if len(study.data.observables) > 1 else ""

    column = {_Label(key): entry(chain.lead.parameters[key], lead) for key in ("p_c", "nu")}
    for name, collapse in chain.collapses.items():
        if not study.data.native or (name == lead and collapse.y_exponent.value):
            column[_Label("y_exponent", of(name))] = entry(collapse.y_exponent, name)
    for key, value in (chain.derived | chain.checks).items():
        uses = ["chi"] * ("gamma" in key) + ["P_inf"] * ("beta" in key or key == "d_f")
        column[_Label(key)] = entry(value, *uses)
    for name, collapse in chain.collapses.items():
        column[_Label("S", of(name))] = f"{collapse.quality:.2f}"
    for name, collapse in chain.collapses.items():
        if collapse.has_correction and collapse.correction and collapse.correction.significant:
            column[_Label("omega", of(name))] = str(collapse.correction.omega)
    return column


def _table(study: Study, diagnosis: Diagnosis) -> dict[_Label, list[str]]:
    columns = [_column(study, method, diagnosis) for method in study.chains]
    labels = dict.fromkeys(label for column in columns for label in column)
    return {label: [column.get(label, "") for column in columns] for label in labels}


def _description(study: Study) -> list[str]:
    data, options, curves = study.data, study.options, study.first.lead.curves
    lines = [data.source.describe() + ".", f"P is {data.source.meaning}."] if data.source else []
    window = options.window
    lines.append(
        f"L = {listed(curves.sizes, 12)}; {len(curves)} points from p = {curves.p.min():g} to "
        f"{curves.p.max():g}" + (f"; window {window[0]:g} to {window[1]:g}." if window else ".")
    )
    harada = "MCMC" if options.mcmc else data.resampling if options.bootstrap else "Laplace"
    errors = {"houdayer": data.resampling, "harada": harada}
    lines.append(
        "Statistical errors: "
        + ", ".join(f"{errors[method]} ({method})" for method in study.chains)
        + "."
        + (" The fit is joint." if options.joint and len(data.observables) > 1 else "")
        + (" The harada fit includes corrections to scaling." if options.corrections else "")
    )
    return lines


def summary(study: Study, diagnosis: Diagnosis) -> str:
    rows = [["", *study.chains, ""]]
    for label, entries in _table(study, diagnosis).items():
        name = _NAMES[label.quantity][0] + (f" of {label.observable}" if label.observable else "")
        rows.append([name, *entries, "should be 2" if label.quantity in study.first.checks else ""])
    widths = [max(map(len, column)) + 3 for column in zip(*rows, strict=True)]
    table = ["  " + "".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    warnings = [f"warning: {warning}" for warning in diagnosis.warnings]
    if diagnosis.doubtful:
        warnings.append("? marks the numbers that these warnings cast doubt on.")
    blocks = [
        [f"== {listed(study.data.files, 3)}", *_wrapped(_description(study))],
        table,
        _wrapped(_remarks(study)),
        _wrapped(warnings),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _wrapped(paragraphs: list[str]) -> list[str]:
    # Keeps each "name = value" on one line.
    return [
        textwrap.fill(
            text.replace(" = ", "\0=\0"),
            100,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        ).replace("\0", " ")
        for text in paragraphs
    ]


def _remarks(study: Study) -> list[str]:
    remarks = []
    crossings = study.crossings
    if crossings.pairs:
        # Each size's most precise crossing with a larger one; the JSON has them all.
        ranked = sorted(crossings.pairs, key=lambda pair: (pair.small, -pair.p.error))
        best = {pair.small: pair for pair in ranked}.values()
        text = listed(f"{pair.small:g}/{pair.large:g}: {pair.p}" for pair in best)
        if crossings.limit and crossings.amplitude:
            trend = "fall" if crossings.amplitude.value > 0 else "rise"
            drifts = crossings.amplitude.differs_from(0, sigmas=2)
            text += f". They {trend} with L" if drifts else ". They show no clear drift with L"
            text += f"; limit {crossings.limit} if omega = {crossings.omega:g}"
        remarks.append(f"Crossings of {study.data.lead} at L = {text}.")
    method = list(study.chains)[-1]
    if study.drift[method] and study.chains[method].lead.fitted:
        steps = "; ".join(map(_drift_step, study.drift[method]))
        remarks.append(f"Without the smallest sizes ({method}): {steps}.")
    tested = {
        name: collapse.correction
        for name, collapse in study.chains[method].collapses.items()
        if collapse.correction
    }
    if tested:
        verdicts = (
            f"{'significant' if each.significant else 'not significant'} for {name}"
            for name, each in tested.items()
        )
        remarks.append(f"Corrections to scaling: {listed(verdicts)}.")
    if method in study.upper:
        bound = study.upper[method].lead.p_c
        remarks.append(f"With the unknown samples counted as found ({method}): p_c = {bound}.")
    return remarks


def _drift_step(chain: Chain) -> str:
    lead = chain.lead
    values = listed(f"{name} = {lead.parameters[name]}" for name in lead.fitted)
    return f"from L = {lead.curves.sizes[0]:g}, {values}"


def latex(study: Study, diagnosis: Diagnosis) -> str:
    """A table environment that needs no package."""
    caption = f"Finite-size scaling of {study.data.name}: " + " ".join(_description(study))
    if diagnosis.doubtful:
        caption += " A question mark follows the numbers that a warning casts doubt on."
    rows = []
    for label, entries in _table(study, diagnosis).items():
        name = f"${_NAMES[label.quantity][1]}$"
        if label.observable in SYMBOLS:
            name += f" of ${SYMBOLS[label.observable]}$"
        elif label.observable:
            name += f" of {label.observable.translate(_LATEX_ESCAPES)}"
        cells = [re.sub(r"^\S+", r"$\g<0>$", entry) for entry in entries]
        rows.append(" & ".join([name, *cells]) + r" \\")
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{caption.translate(_LATEX_ESCAPES)}}}",
            rf"\begin{{tabular}}{{l{'l' * len(study.chains)}}}",
            r"\hline",
            " & ".join(["", *map(str.capitalize, study.chains)]) + r" \\",
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )
