import shutil
import subprocess

import pytest

from analysis._core.dataset import Names
from analysis._report.latex import latex
from tests.analysis_tests.helpers import analysed, of_trails, renamed, table_of
from tests.analysis_tests.planted import binomial


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_any_names_compile(tmp_path):
    odd = r"[βγ_临界 é ñ Ωж 50% & $x^2$ \end{table} #~{ 😀 µ ²"
    plain, _ = analysed(table_of(binomial()))
    tables = [
        latex(*renamed(plain, name=odd, names=Names(odd, name, {"y": odd}), doubts=[odd]))
        for name in (odd, "β", "T_1", "*")
    ]
    body = "\n".join([*tables, latex(*of_trails())])
    source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, "ascii")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-500:]


def test_the_table_leads_with_the_recommended_values():
    study, diagnosis = of_trails()
    row = next(line for line in latex(study, diagnosis).splitlines() if line.startswith(r"$\nu$"))
    cells = row.removesuffix(r" \\").split(" & ")
    fits = study.best.lead, *(each.lead for each in study.singles.values())
    assert [cells[1], *cells[4:]] == [f"${fit.parameters['nu']}$" for fit in fits]
