"""Fits of public data with known critical points, from no starting values.

python -m benchmarks.fss_accuracy
"""

import sys

import analysis
from analysis._fit.options import METHODS
from tests.analysis_tests.public_data import FOLDER, K_C, MISSING, SITE_P_C, ising, percolation


def show(label: str, fit: analysis.Fit) -> None:
    cells = "".join(f"{value!s:14}" for value in (fit.p_c, fit.nu, fit.y_exponent))
    print(f"  {label:40}{cells}{fit.S:6.2f}{'' if fit.reliable else '  warned'}")


def main() -> None:
    if not FOLDER.is_dir():
        sys.exit(MISSING)
    print(f"{'':42}{'p_c':14}{'nu':14}{'y_exponent':14}{'S':>6}")
    print(f"Ising: p_c = {K_C:.6f}, nu = 1, y_exponent = 0 (B), -0.125 (M), 1.75 (X)")
    for name in "BMX":
        for method in METHODS:
            show(f"{name}, {method}", analysis.fit(*ising(name), method=method))
    show("M, harada with corrections", analysis.fit(*ising("M"), corrections=True))
    joint = analysis.fit_jointly({name: list(ising(name)) for name in "BMX"}, corrections=True)
    for name, fit in joint.items():
        show(f"{name}, all three jointly with corrections", fit)
    print(f"Site percolation: p_c = {SITE_P_C}, nu = 1.3333, y_exponent = -0.1042")
    for method in METHODS:
        fit = analysis.fit(*percolation(128), method=method, window=(-1.5, 1))
        show(f"L >= 128, window -1.5 to 1, {method}", fit)
    fit = analysis.fit(*percolation(32), window=(-1.5, 1), corrections=True)
    show("L >= 32, the same with corrections", fit)


if __name__ == "__main__":
    main()
