"""The command-line options that say how tables are read."""

import argparse

from analysis._read.load import Loader


def add_reading_options(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--columns",
        type=_columns,
        metavar="L,P,Y,ERR",
        help="names or numbers of the columns",
    )


def loader_from(given: argparse.Namespace) -> Loader:
    return Loader(columns=given.columns, bootstrap=given.bootstrap, joint=given.joint)


def _columns(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if len(names) not in (3, 4) or len(set(names)) != len(names):
        raise argparse.ArgumentTypeError("expected four different columns, or three without L")
    return names
