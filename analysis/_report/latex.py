"""The summary's numbers as a LaTeX table that needs no package."""

import re

from analysis._report import content
from analysis._report.symbols import latex_text
from analysis._study.doubts import Diagnosis
from analysis._study.study import Study


def latex(study: Study, diagnosis: Diagnosis) -> str:
    singles = [content.single_fit(study, diagnosis, method) for method in study.singles]
    blocks = content.blocks(study, diagnosis)
    lines = []
    for block in blocks:
        # Only the first block's quantities are also given by the single fits.
        beside = singles if block is blocks[0] else [{} for _ in singles]
        methods = [
            method.title() if numbers else ""
            for method, numbers in zip(study.singles, beside, strict=True)
        ]
        own = {each.symbol: content.cells(each.estimate) for each in block.quantities}
        lines += [_row(["", latex_text(block.title), "stat.", "syst.", *methods]), r"\hline"]
        for symbol in dict.fromkeys([*own, *(symbol for numbers in beside for symbol in numbers)]):
            cells = [*own.get(symbol, [""] * 3), *(numbers.get(symbol, "") for numbers in beside)]
            lines.append(_row([symbol.latex, *(re.sub(r"^-?\d\S*", r"$\g<0>$", c) for c in cells)]))
        lines.append(r"\hline")
    sentences = [
        f"Finite-size scaling of {study.data.name}:",
        *content.description(study),
        *(sentence for block in blocks for sentence in block.sentences),
        f"The single fits have {content.single_errors(study)}.",
    ]
    if any("?" in line for line in lines):
        sentences += ["A question mark follows the numbers in doubt.", *diagnosis.doubts]
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{latex_text(' '.join(sentences))}}}",
            rf"\begin{{tabular}}{{llll{'l' * len(singles)}}}",
            r"\hline",
            *lines,
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
