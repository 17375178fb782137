"""Which of the lines above a table's data names its columns."""

import re

from analysis._read.table import NUMBER, Line
from analysis._read.vocabulary import SIZES, Meaning, meaning

_PROSE = re.compile(
    r"of|for|the|and|with|from|are|is|versus|vs\.?|by|used:?|sizes:?|\w+:", re.IGNORECASE
)
_LEAD_IN = re.compile(r"^(?:[A-Za-z ]+:|columns?\b|format\b)\s*", re.IGNORECASE)
_NUMBERING = re.compile(r"^(?:\d+[:)]|[(\[]\d+[)\]]|\d+\.(?=[A-Za-z]))")
_AXES = (*SIZES, Meaning.CONTROL)
_UNIT = re.compile(r"[(\[].*[)\]]")
_SIZE_LABEL = re.compile(r"(?:L|N|d|size) ?=? ?\d+", re.IGNORECASE)


def choose_header(
    above: list[list[str]], lines: list[Line], signs: list[int], *, spaced: bool
) -> list[str] | None:
    """A name for each column, or None. `signs` are the columns that hold a ±."""
    width = len(lines[0].cells)
    filled = max(at + 1 for at in range(width) if any(line.cells[at] for line in lines))
    has_index = len(lines) > 2 and _counts_rows([line.cells[0] for line in lines])
    candidates = []
    # From the nearest. A row of units or a comment may stand between the names and the data.
    for index in reversed(range(max(0, len(above) - 200), len(above))):
        upper = above[index - 1] if index else []
        for names in _spellings(_under_sizes(above[index], upper), signs, has_index=has_index):
            is_title = _is_title(names, lines) or (spaced and _is_phrase(names))
            if filled <= len(names) <= width and not is_title:
                candidates.append(names + [""] * (width - len(names)))
    return max(candidates, key=_known_names, default=None)


def unmatched_header(above: list[list[str]], width: int) -> str:
    """What to say if the line above a table with no header seems meant as one."""
    names = [name for name in above[-1] if name] if above else []
    if len(names) == width or _known_names(names) < max(2, len(names) / 2):
        return ""
    return (
        f"The line above the rows has {len(names)} names for {width} columns, so it is no header."
    )


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))


def _known_names(names: list[str]) -> int:
    return sum(meaning(name) is not Meaning.UNKNOWN for name in names)


def _is_phrase(names: list[str]) -> bool:
    """Whether these are words such as "Ising critical temperature scan" over the usual columns."""
    if len(names) != 4:
        return False
    kinds = [meaning(name) for name in names]
    is_wordy = all(map(str.isalpha, names)) and len("".join(names)) >= 4 * len(names)
    ends_in_data = kinds[-1] not in (Meaning.UNKNOWN, Meaning.CATEGORY, Meaning.CONTROL)
    return is_wordy and not ends_in_data and not {*kinds} & {*SIZES}


def _is_title(names: list[str], lines: list[Line]) -> bool:
    if not names or any(map(_PROSE.fullmatch, names)) or all("=" in name for name in names):
        return True
    corner, *others = names
    if not any(map(NUMBER.fullmatch, others)):
        return False
    # Numbers head the columns of a wide table alone, and that has a row for each label.
    first = next(at for at, cell in enumerate(lines[0].cells) if cell)
    rows_repeat = len({line.cells[first] for line in lines}) <= len(lines) / 2
    names_an_axis = not corner or re.search(r"[\\/]", corner) or meaning(corner) in _AXES
    all_numbered = all(re.search(r"\d", name) for name in others if name)
    return rows_repeat or not (names_an_axis or all_numbered)


def _under_sizes(names: list[str], upper: list[str]) -> list[str]:
    """Join a header of two rows, in which "L=8" stands over the columns of that size."""
    if sum(map(bool, map(_SIZE_LABEL.fullmatch, upper))) < 2 or len(upper) != len(names):
        return names
    joined, size = [], ""
    for name, label in zip(names, upper, strict=True):
        size = label if _SIZE_LABEL.fullmatch(label) else size
        joined.append(f"{name} {size}".strip())
    return joined


def _spellings(cells: list[str], signs: list[int], *, has_index: bool) -> list[list[str]]:
    """The lists of names that a line may stand for, the most literal first."""
    while cells and not cells[-1]:
        cells = cells[:-1]
    if not cells:
        return []
    bare = [
        _NUMBERING.sub("", _LEAD_IN.sub("", cells[0])),
        *(_NUMBERING.sub("", c) for c in cells[1:]),
    ]
    # Spaces may have parted "Columns:", "1:" or "[K]" from the names.
    names = [name.rstrip(",") for name in bare if name and not _UNIT.fullmatch(name)]
    spellings = [bare if all(bare) else cells, names]
    if has_index:
        spellings.append(["", *names])
    if signs:
        # The ± may have no name of its own, and its error neither.
        for unnamed in (1, 2):
            padded = list(names)
            for at in signs:
                padded[at:at] = [""] * unnamed
            spellings.append(padded)
    return spellings
