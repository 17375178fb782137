"""Prose and tables for a terminal. Users' text in them must not steer it."""

import shutil
import textwrap
from collections.abc import Iterable, Sequence

_WIDEST = 100


def printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def paragraphs(texts: Iterable[str], indent: str = "") -> list[str]:
    """Each text wrapped to the terminal, if there is one."""
    width = min(_WIDEST, max(20, shutil.get_terminal_size((_WIDEST, 24)).columns))
    wrapper = textwrap.TextWrapper(
        width, indent, indent + "  ", break_long_words=False, break_on_hyphens=False
    )
    # A null stands for each space that must not end a line.
    guarded = (printable(text).replace(" = ", "\0=\0").replace(" ?", "\0?") for text in texts)
    return [wrapper.fill(text).replace("\0", " ") for text in guarded]


def aligned(rows: Sequence[Sequence[str]], *, right: bool = False) -> list[str]:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pad, gap = (str.rjust, "  ") if right else (str.ljust, "   ")
    return [gap.join(map(pad, row, widths)).rstrip() for row in rows]
