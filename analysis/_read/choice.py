"""What the user has said about the columns, and the questions that ask for the rest."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from analysis._core.errors import DataError, listed
from analysis._read.table import Column, number
from analysis._read.vocabulary import Meaning, beyond, meaning, uncertainty_mark

UNCERTAINTY_ROLES = ("error", "variance", "spread", "low", "high")
ROLES = ("size", "control", "value", *UNCERTAINTY_ROLES, "events", "trials", "by", "level")
# Roles that `none` leaves empty.
_OPTIONAL = ("error", "trials", "by")

Answer = Mapping[str, Column | str]


@dataclass(frozen=True)
class Request:
    """The entries of --columns: names in the order L, p, value, error, and ROLE=NAME pairs."""

    entries: Sequence[str] = ()
    in_order: Sequence[str] = ()
    roles: Sequence[tuple[str, str]] = ()

    @classmethod
    def parse(cls, columns: str | Sequence[object] | Mapping[str, object] | None) -> "Request":
        if isinstance(columns, Mapping):
            columns = [f"{role}={name}" for role, name in columns.items()]
        elif isinstance(columns, str):
            columns = columns.split(",")
        entries = [str(entry).strip() for entry in columns or ()]
        pairs = [[half.strip() for half in entry.split("=", 1)] for entry in entries]
        is_role = [len(pair) == 2 and pair[0] in ROLES for pair in pairs]
        request = cls(
            entries,
            [entry for entry, named in zip(entries, is_role, strict=True) if not named],
            [(pair[0], pair[1]) for pair, named in zip(pairs, is_role, strict=True) if named],
        )
        request._check()
        return request

    def _check(self) -> None:
        if len(self.in_order) not in (0, 3, 4) or len(set(self.in_order)) < len(self.in_order):
            raise DataError(
                "expected four different columns (L,p,value,error), three without L or the error, "
                f"or ROLE=COLUMN with the roles {', '.join(ROLES)}"
            )
        roles = [role for role, _ in self.roles if role != "by"]
        roles += ["control", "value"] if self.in_order else []
        roles += ["size", "error"] if len(self.in_order) == 4 else []
        if twice := [role for role in roles if roles.count(role) > 1]:
            raise DataError(f"the {twice[0]} is given twice")
        if ("low" in roles) != ("high" in roles):
            raise DataError("low and high go together")
        for rivals in (("value", "events"), ("error", "variance", "spread", "low", "events")):
            if len(both := [role for role in rivals if role in roles]) > 1:
                raise DataError(f"give {both[0]} or {both[1]}, not both")
        if "level" in roles and not 50 <= (self.level or 0) < 100:
            raise DataError("the level is a percentage from 50 to below 100, such as level=95")

    @property
    def level(self) -> float | None:
        return number(dict(self.roles).get("level", "none given").removesuffix("%"))


@dataclass
class Choice:
    """A table's columns, with the roles that they have so far."""

    columns: list[Column]
    request: Request
    taken: dict[str, Column] = field(default_factory=dict)
    # Each combination of these columns' entries is a data set.
    by: list[Column] = field(default_factory=list)
    declined: set[str] = field(default_factory=set)

    def take_requested(self, *, size_is_known: bool) -> None:
        for role, name in self.request.roles:
            if role in _OPTIONAL and name.lower() == "none":
                self.declined.add(role)
            elif role == "by":
                self.by.append(self._find(name))
            elif role != "level":
                self.taken[role] = self._find(name)
        if ordered := [self._find(name) for name in self.request.in_order]:
            self.taken = _in_order(ordered, size_is_known or "size" in self.taken) | self.taken
        used = [*self.taken.values(), *self.by]
        if twice := [column for column in used if used.count(column) > 1]:
            raise DataError(f"--columns gives {twice[0]} two roles")

    def _find(self, name: str) -> Column:
        exact = [column for column in self.columns if name and column.name == name]
        alike = [column for column in self.columns if name and column.name.lower() == name.lower()]
        if len(exact) == 1:
            return exact[0]
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        if len(alike) == 1:
            return alike[0]
        if alike:
            numbers = listed(column.number for column in alike)
            raise DataError(f"--columns: {name!r} heads columns {numbers}; give the number")
        raise DataError(f"--columns: {name!r} is not one of its {self._overview()}")

    def _overview(self) -> str:
        names = listed((column.name for column in self.columns if column.name), most=30)
        return f"{len(self.columns)} columns" + (f" ({names})" if names else "")

    @property
    def free(self) -> list[Column]:
        used = {*self.taken.values(), *self.by}
        return [column for column in self.columns if column not in used and not column.is_absorbed]

    def lack(self, what: str) -> DataError:
        return DataError(
            f"line {self.columns[0].line_numbers[0]} has {self._overview()}, and none "
            f"is left for {what}"
        )

    def question(self, doubt: str, answers: Sequence[Answer]) -> DataError:
        """A refusal that gives the whole option for each answer."""
        options = [f"--columns {shlex.quote(self._option(answer))}" for answer in answers[:8]]
        more = ", or the like" if len(answers) > 8 else ""
        return DataError(f"the columns are ambiguous: {doubt}. Give {' or '.join(options)}{more}")

    def _option(self, answer: Answer) -> str:
        added = (f"{role}={self._reference(entry)}" for role, entry in answer.items())
        kept = (entry for entry in self.request.entries if entry.partition("=")[0] not in answer)
        return ",".join([*kept, *added])

    def _reference(self, entry: Column | str) -> str:
        if isinstance(entry, str):
            return entry
        is_unique = sum(column.name == entry.name for column in self.columns) == 1
        is_plain = entry.name and "," not in entry.name and entry.name.lower() != "none"
        return entry.name if is_unique and is_plain else str(entry.number)


def _in_order(columns: list[Column], size_is_known: bool) -> dict[str, Column]:
    """The roles of columns in the order L, p, value, error. The last one's name has its say."""
    if len(columns) == 3 and (not size_is_known or meaning(columns[0].name) is Meaning.LENGTH):
        return dict(zip(("size", "control", "value"), columns, strict=True))
    *size, control, value, last = columns
    roles = {"control": control} | ({"size": size[0]} if size else {})
    if meaning(value.name) is Meaning.TRIALS and last.is_whole:
        return roles | {"events": last, "trials": value}
    if last.is_whole and (meaning(last.name) is Meaning.TRIALS or last.name in ("n", "N")):
        return roles | {"events" if value.is_whole else "value": value, "trials": last}
    is_variance = uncertainty_mark(beyond(last.name, value.name)) is Meaning.VARIANCE
    return roles | {"value": value, "variance" if is_variance else "error": last}
