"""Join results files of one engine, settings, criterion, boundary and seed."""

import argparse
import dataclasses
import sys
from collections.abc import Sequence
from pathlib import Path

from zwmpi import _console
from zwmpi._outputs import check_output
from zwmpi._results import Contents, Output, ResultsError, read_contents
from zwmpi._results.history import history_line
from zwmpi._results.join import join

__all__: list[str] = []


def _main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m zwmpi.merge", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="where to write; if this file exists, its samples are kept too",
    )
    arguments = parser.parse_args(argv)
    try:
        with Output(check_output(arguments.output, results=True)) as output:
            existing = [output.path] if output.path.exists() else []
            merged, overlap = _merge(list(dict.fromkeys([*existing, *arguments.files])))
            output.save(merged)
    except (ResultsError, ValueError) as error:
        _console.complain(error)
        return _console.REFUSED
    _console.say(
        f"Wrote {_console.counted(merged.sample_count(), 'sample')} to {arguments.output};"
        f" left out {_console.counted(overlap, 'duplicate')}."
    )
    return _console.FINISHED


def _merge(paths: Sequence[Path]) -> tuple[Contents, int]:
    """The joined results, and how many samples were dropped as repeats."""
    merged = read_contents(paths[0])
    count = merged.sample_count()
    for number, path in enumerate(paths[1:], start=1):
        other = read_contents(path)
        count += other.sample_count()
        merged = join(merged, other, ", ".join(map(str, paths[:number])), str(path))
        merged.check_limits()
    line = history_line(f"merge {' '.join(path.name for path in paths)}")
    merged = dataclasses.replace(merged, history=(*merged.history, line))
    return merged, count - merged.sample_count()


if __name__ == "__main__":
    sys.exit(_main(sys.argv[1:]))
