"""The command-line options that say how tables are read."""

import argparse

from analysis._core.errors import DataError
from analysis._read.choice import ROLES, Request
from analysis._read.load import Loader


def add_reading_options(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--columns",
        type=_columns,
        metavar="L,P,Y,ERR",
        help="a table's columns, by name or by number from 1; or only those in doubt, as in "
        f"value=binder,error=none. The roles are {', '.join(ROLES)}",
    )


def loader_from(given: argparse.Namespace) -> Loader:
    return Loader(columns=given.columns, bootstrap=given.bootstrap, joint=given.joint)


def _columns(text: str) -> list[str]:
    try:
        return list(Request.parse(text).entries)
    except DataError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
