"""Job files: reading them as people save them, and naming the key at fault."""

import json
import math
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from zwmpi._engines import ENGINES
from zwmpi._identity import Identity, Point
from zwmpi._model import (
    BOUNDARIES,
    MAX_INDEX,
    MAX_SEED,
    MAX_SIZE,
    MIN_SIZE,
    P_SCALE,
    hint,
    key_to_p,
    one_of,
    p_to_key,
    whole_number,
)
from zwmpi._results.contents import MAX_POINTS, MAX_SAMPLES

_SIZE_KEYS = ("p", "samples", "first_sample")
_TOP_KEYS = ("criterion", "boundary", "engine", "seed", "sizes", "size", *_SIZE_KEYS)
_RANGE_KEYS = ("start", "stop", "step")
_MAX_FILE_BYTES = 4 << 20

_Table = Mapping[str, Any]


class JobError(Exception):
    """A job cannot be run. The text is fit for users."""


@dataclass(frozen=True)
class Job:
    identity: Identity
    wanted: Mapping[Point, range]
    text: str


def read_job(path: Path) -> Job:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise JobError(f"cannot read the job file {path}: {error.strerror}") from None
    try:
        return parse_job(_decode(data))
    except ValueError as error:
        raise JobError(f"{path}: {error}") from None


def parse_job(text: str) -> Job:
    """The job that some TOML describes, or a ValueError.

    >>> job = parse_job('criterion = "Cross"\\nsizes = [8]\\np = [0.1]\\nsamples = 1e4')
    >>> job.identity.criterion, job.wanted
    ('cross', {(8, 100000000): range(0, 10000)})
    """
    table = _parse_toml(text)
    identity = _identity(table)
    tables = table.get("size", {})
    if not isinstance(tables, dict) or not all(isinstance(each, dict) for each in tables.values()):
        raise ValueError("size is only for tables such as [size.30]; did you mean 'sizes'?")
    sizes = [
        whole_number("each of sizes", size, MIN_SIZE, MAX_SIZE)
        for size in _as_list("sizes", _required(table, "sizes"))
    ]
    _refuse_duplicates("sizes", sizes)
    try:
        ENGINES[identity.engine].check_size(max(sizes))
    except ValueError as error:
        raise ValueError(f"sizes: {error}") from None
    return Job(identity, _wanted(table, sizes, _size_tables(tables, sizes)), text)


def _decode(data: bytes) -> str:
    # JSON's detection suits any text that starts in ASCII: UTF-8, -16 or -32, with a BOM or not.
    # Only comments can be other than ASCII, so a legacy code page cannot change a job's meaning.
    text = data.decode(json.detect_encoding(data), errors="replace")
    if len(data) > _MAX_FILE_BYTES or "\0" in text:
        raise ValueError("this is not a job file, which is a short text in TOML")
    return re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")


def _parse_toml(text: str) -> _Table:
    try:
        return tomllib.loads(text + "\n")
    except RecursionError:
        raise ValueError("not valid TOML: brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        number = min(int(place[1]), len(lines)) if place else len(lines)
        # A value may span lines, and the key is on the first of them.
        while number > 1 and re.match(r"\s*($|[]\d.])", lines[number - 1]):
            number -= 1
        line = lines[number - 1].strip()[:100]
        if "Cannot overwrite" in str(error):
            key = line.partition("=")[0].strip()
            raise ValueError(f"line {number}: duplicate key {key!r}") from None
        raise ValueError(f"not valid TOML: {error}: {line}") from None


def _identity(table: _Table) -> Identity:
    engine = ENGINES[one_of("engine", table.get("engine", "fast"), ENGINES)]
    for key in table:
        owners = [name for name, other in ENGINES.items() if key in other.settings]
        if owners and engine.name not in owners:
            raise ValueError(f"{key} is a setting of engine {owners[0]!r}, not of {engine.name!r}")
    _refuse_unknown(table, (*_TOP_KEYS, *engine.settings))
    if len(engine.criteria) == 1:
        table = {"criterion": engine.criteria[0], **table}
    return Identity(
        engine=engine.name,
        revision=engine.revision,
        criterion=one_of("criterion", _required(table, "criterion"), engine.criteria),
        boundary=one_of("boundary", table.get("boundary", "open"), BOUNDARIES),
        seed=whole_number("seed", table.get("seed", 0), 0, MAX_SEED),
        settings=engine.complete_settings(
            {key: value for key, value in table.items() if key in engine.settings}
        ),
    )


def _wanted(table: _Table, sizes: list[int], special: Mapping[int, _Table]) -> dict[Point, range]:
    shared = {"first_sample": 0, **_size_values(table, "")}
    wanted: dict[Point, range] = {}
    for size in sorted(sizes):
        values = {**shared, **special.get(size, {})}
        first = values["first_sample"]
        indices = range(first, first + _required(values, "samples"))
        wanted.update({(size, p_key): indices for p_key in _required(values, "p")})
        if len(wanted) > MAX_POINTS:
            raise ValueError(f"sizes and p give more points than the limit of {MAX_POINTS:,}")
    total = sum(map(len, wanted.values()))
    if total > MAX_SAMPLES:
        raise ValueError(
            f"samples add up to {total:,} over all sizes and p; the limit for one results file is"
            f" {MAX_SAMPLES:,}"
        )
    return wanted


def _size_tables(tables: _Table, sizes: list[int]) -> dict[int, _Table]:
    special: dict[int, _Table] = {}
    for name, each in tables.items():
        if name not in map(str, sizes):
            raise ValueError(f"[size.{name}] names a size that is not in sizes = {sizes}")
        for key in each:
            if key not in _SIZE_KEYS and (
                key in _TOP_KEYS or any(key in engine.settings for engine in ENGINES.values())
            ):
                raise ValueError(f"{key} cannot be set for one size; move it above [size.{name}]")
        _refuse_unknown(each, _SIZE_KEYS, f" in [size.{name}]")
        special[int(name)] = _size_values(each, f"size.{name}.")
    return special


def _size_values(table: _Table, prefix: str) -> dict[str, Any]:
    """Those of p, samples and first_sample that a table sets, checked."""
    values: dict[str, Any] = {}
    if "p" in table:
        values["p"] = _p_keys(f"{prefix}p", table["p"])
    for key, low, high in (
        ("samples", 1, MAX_SAMPLES),
        ("first_sample", 0, MAX_INDEX - MAX_SAMPLES),
    ):
        if key in table:
            values[key] = whole_number(prefix + key, table[key], low, high)
    return values


def _p_keys(name: str, value: object) -> list[int]:
    values = _p_range(name, value) if isinstance(value, dict) else _as_list(name, value)
    keys = sorted(p_to_key(_probability(name, p)) for p in values)
    _refuse_duplicates(name, [key_to_p(key) for key in keys])
    return keys


def _p_range(name: str, table: _Table) -> list[float]:
    _refuse_unknown(table, _RANGE_KEYS, f" in {name}")
    # Exact decimals, so that rounding can neither drop the stop nor add a point after it.
    start, stop, step = (
        Fraction(str(_probability(f"{name}.{key}", _required(table, key, f"{name}."))))
        for key in _RANGE_KEYS
    )
    if step * P_SCALE < 1:
        raise ValueError(f"{name}.step must be at least {1 / P_SCALE}, not {table['step']}")
    if stop < start:
        raise ValueError(f"{name} is empty: its stop, {table['stop']}, is below its start")
    count = math.floor((stop - start + Fraction(1, 2 * P_SCALE)) / step) + 1
    if count > MAX_POINTS:
        raise ValueError(f"{name}.step gives {count:,} values; the limit is {MAX_POINTS:,} points")
    return [float(min(start + number * step, stop)) for number in range(count)]


def _probability(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ValueError(f"{name} must be a number from 0 to 1, not {value!r}")
    return value


def _as_list(name: str, value: object) -> list:
    if value == []:
        raise ValueError(f"{name} is an empty list")
    return value if isinstance(value, list) else [value]


def _required(table: _Table, key: str, prefix: str = "") -> Any:
    if key not in table:
        raise ValueError(f"the key {prefix + key!r} is missing")
    return table[key]


def _refuse_duplicates(name: str, values: list) -> None:
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{name} has a duplicate: {value} is listed more than once")


def _refuse_unknown(table: _Table, known: Collection[str], place: str = "") -> None:
    for key, value in table.items():
        if key not in known:
            # `size` is the closest key to many a slip for `sizes`, but it holds only tables.
            likely = {name for name in known if name != "size" or isinstance(value, dict)}
            advice = (
                hint(key.lower(), likely - set(table))
                or hint(key.lower(), likely)
                or f"; the keys are {', '.join(known)}"
            )
            raise ValueError(f"unknown key {key!r}{place}{advice}")
