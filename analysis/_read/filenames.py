"""What the names of files say: a size, and which files of one size each belong together."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

_L_IN_NAME = re.compile(r"(?<![A-Z])(L)[=_ -]?(\d+)")
_SIZE_IN_NAME = re.compile(r"(?<![a-z])(l|n|size)[=_ -]?(\d+)", re.IGNORECASE)
_DISTANCE_IN_NAME = re.compile(r"(?<![A-Za-z\d])(d)[=_]?(\d+)")
_LAST_NUMBER = re.compile(r"^\D*?(?:^|[_ .-])()(\d+)$")
_REPETITION = re.compile(r"(?<![a-z])(?:seed|run|rep|part|batch|job)[=_ -]?\d+", re.IGNORECASE)


class NamedSize(NamedTuple):
    value: int
    # L, N or d; empty for a bare number, as in m_16.dat.
    symbol: str
    # The path without the size, which the files of one observable share.
    pattern: str


def plain_name(path: Path) -> Path:
    """Without the suffix of its compression."""
    return path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2", ".xz") else path


def stem(path: Path) -> str:
    return "stdin" if path == Path("-") else plain_name(path).stem


def named_size(path: Path) -> NamedSize | None:
    path = plain_name(path)
    for pattern, text in (
        (_L_IN_NAME, path.name),
        (_L_IN_NAME, path.parent.name),
        (_SIZE_IN_NAME, path.name),
        (_DISTANCE_IN_NAME, path.name),
        (_LAST_NUMBER, path.stem),
    ):
        found = pattern.findall(text)
        if len({digits for _, digits in found}) == 1:
            symbol, digits = found[0]
            if pattern is _LAST_NUMBER:
                return NamedSize(int(digits), "", str(path.parent / text.removesuffix(digits)))
            rest = Path(pattern.sub("", str(path.parent)), pattern.sub("", path.stem))
            return NamedSize(int(digits), {"n": "N", "d": "d"}.get(symbol.lower(), "L"), str(rest))
    return None


def size_in_name(path: Path) -> int | None:
    """
    >>> [size_in_name(Path(name)) for name in ("run2_L64.dat", "L=32/m.dat", "m_16.dat", "a.dat")]
    [64, 32, 16, None]
    """
    size = named_size(path)
    return size.value if size else None


def family(path: Path) -> str:
    """What is left of a path without the size and the number of the run."""
    size = named_size(path)
    return _REPETITION.sub("", size.pattern if size else str(path.parent / stem(path)))


def common_name(paths: Sequence[Path]) -> str:
    """
    >>> common_name([Path("order_L128.dat"), Path("order_L16.dat")])
    'order'
    >>> common_name([Path("L8_chi.dat"), Path("L16_chi.dat")])
    'chi'
    """
    stems = [stem(path) for path in paths]
    if len(set(stems)) == 1:
        return stems[0]
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*stems, strict=False))
    shared = "".join(letters[0] for letters in alike).rstrip("0123456789=").removesuffix("L")
    families = {Path(family(path)).name for path in paths}
    if len(families) == 1:
        shared = re.sub(r"([_ -])[_ -]+", r"\1", families.pop()).lstrip("_-. ")
    return shared.rstrip("_-. ") or stems[0]


def distinct(name: str, taken: Sequence[str]) -> str:
    """`name`, with a number added if it is taken."""
    numbered = (f"{name}_{count}" for count in range(2, len(taken) + 3))
    return next(each for each in (name, *numbered) if each not in taken)
