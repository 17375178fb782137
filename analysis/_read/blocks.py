"""Tables in blocks, each under a label such as "# L = 16"."""

import re
from dataclasses import replace

import numpy as np

from analysis._read.table import NUMBER, Line, Table, number
from analysis._read.vocabulary import SIZES, Meaning, meaning

Labels = dict[str, str]

_ASSIGNMENT = re.compile(r"\b([^\W\d]\w{0,40}) *[=:] *(\d+,\d+(?![\d.,])|[\w.+-]+)")
# As in "L 16", "size,16" and "Lattice size 16x16".
_NAME_AND_NUMBER = re.compile(r"\W{0,9}([A-Za-z][A-Za-z ]{0,20}?)[\s,;_=:]*(\d+)(?:x\2)*\W*")
_SIZE_IN_PROSE = re.compile(r"\b(L|[Ss]ize|[Dd]istance) (\d+)\b")
_LIST_GOES_ON = re.compile(r",? +\d+(?![\w.]| +[a-z])|,\d")
_MOST_LABELS = 20


def labels_in(text: str) -> Labels:
    """
    >>> labels_in("run with L = 16, decoder: mwpm"), labels_in("size 8"), labels_in("L = 8, 16")
    ({'L': '16', 'decoder': 'mwpm'}, {'size': '8'}, {})
    """
    if (match := _NAME_AND_NUMBER.fullmatch(text)) and meaning(match[1]) in SIZES:
        return {match[1]: match[2]}
    pairs = [
        match.groups()
        for pattern in (_ASSIGNMENT, _SIZE_IN_PROSE)
        for match in pattern.finditer(text[:1000])
        if not _LIST_GOES_ON.match(text, match.end())
    ]
    names = [name for name, _ in pairs]
    return {name: entry for name, entry in pairs if names.count(name) == 1}


def starts_block(text: str) -> bool:
    """Whether a line that is no comment labels a block."""
    if text.lstrip()[:1].isdigit():
        return False
    cells = re.split(r"[\s,;|]+", _ASSIGNMENT.sub("", text))
    if sum(map(bool, map(NUMBER.fullmatch, cells))) > 1:
        return False
    return any(meaning(name) in (*SIZES, Meaning.CONTROL) for name in labels_in(text))


def with_labels(table: Table, labels: dict[int, Labels]) -> Table:
    """With a column for each label that gives a size or tells the blocks apart."""
    first = table.lines[0].number
    opening = {name for at, found in labels.items() if at < first for name in found}
    line_numbers = [line.number for line in table.lines]
    added: dict[str, list[str]] = {}
    for name in sorted(opening - set(table.header or []))[:_MOST_LABELS]:
        starts = [at for at, found in labels.items() if name in found]
        block = np.searchsorted(starts, line_numbers) - 1
        cells = [labels[starts[index]][name] for index in block]
        is_size = meaning(name) in SIZES and number(cells[0]) is not None
        if (is_size or len(set(cells)) > 1) and not _repeats_a_column(cells, table):
            added[name] = cells
    if not added:
        return table
    width = len(table.lines[0].cells)
    lines = [
        Line(line.number, [*line.cells, *cells])
        for line, *cells in zip(table.lines, *added.values(), strict=True)
    ]
    return replace(
        table,
        header=[*(table.header or [""] * width), *added],
        lines=lines,
        settings=frozenset(range(width, width + len(added))),
        layout=f"Read {', '.join(added)} from the labels above the rows. {table.layout}".strip(),
    )


def _repeats_a_column(cells: list[str], table: Table) -> bool:
    return any(
        all(
            number(line.cells[at]) == number(cell) is not None
            for line, cell in zip(table.lines, cells, strict=True)
        )
        for at in range(len(table.lines[0].cells))
    )
