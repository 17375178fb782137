"""Print P, P_inf and chi at each (L, p) of results files, as CSV."""

import argparse
import sys
from pathlib import Path

from analysis import _command, _own_table, _pool, _tabulate

__all__: list[str] = []


def _main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m analysis.table", description=__doc__)
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="results files that differ at most in their seeds; their samples are pooled",
    )
    paths = parser.parse_args(arguments).files
    pool = _pool.pool([(path, _pool.read(path)) for path in paths])
    _own_table.write_own(_tabulate.tabulate(pool), pool.source, sys.stdout)
    return 0


if __name__ == "__main__":
    _command.run(_main)
