"""The CSV of sinter, which samples quantum error-correcting circuits."""

import json

from analysis._core.errors import DataError
from analysis._read.table import MOST_COLUMNS, Line, Table, too_large
from analysis._read.vocabulary import SIZES, meaning

_METADATA = "json_metadata"
_NO_DATA = (_METADATA, "strong_id", "custom_counts")


def _names(table: Table) -> list[str]:
    return [name.lower().replace(" ", "_") for name in table.header or []]


def is_sinter(table: Table) -> bool:
    """Whether the sizes are still inside the metadata."""
    names = _names(table)
    has_sizes = any(meaning(name) in SIZES for name in names)
    return {"shots", "errors", _METADATA} <= set(names) and not has_sizes


def with_metadata(table: Table) -> Table:
    """With a column for each key of the metadata."""
    header = _names(table)
    at = header.index(_METADATA)
    first_lines = {line.cells[at]: line.number for line in reversed(table.lines)}
    metadata = {text: _parse(text, line) for text, line in reversed(first_lines.items())}
    keys = list(
        dict.fromkeys(key for each in metadata.values() for key in each if key not in header)
    )
    if len(keys) > MOST_COLUMNS:
        raise too_large(f"{MOST_COLUMNS:,} columns")
    settings = {text: [each.get(key, "") for key in keys] for text, each in metadata.items()}
    lines = [Line(line.number, line.cells + settings[line.cells[at]]) for line in table.lines]
    return Table(
        [*header, *keys],
        lines,
        settings=frozenset(range(len(header), len(header) + len(keys))),
        absorbed=frozenset(index for index, name in enumerate(header) if name in _NO_DATA),
        layout=f"Read as sinter's CSV, with the keys of {_METADATA} as columns.",
    )


def _parse(text: str, line: int) -> dict[str, str]:
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError):
        metadata = None
    if not isinstance(metadata, dict) or not metadata:
        raise DataError(
            f"line {line}: {_METADATA} must give the size and the noise, "
            f'as in {{"d": 5, "p": 0.01}}, but is {text[:40]!r}'
        )
    return {
        key: entry if isinstance(entry, str) else json.dumps(entry, sort_keys=True)
        for key, entry in metadata.items()
    }
