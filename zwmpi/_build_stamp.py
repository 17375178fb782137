"""What a build holds, and which sources it came from. setup.py runs this file too."""

import hashlib
import shlex
import sys
from collections.abc import Iterable
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

STAMP_NAME = "sources.sha256"
# The folder in the package to which a build copies the shipped jobs.
PACKED_JOBS = "_packed_jobs"
# In an installed package this is site-packages, which has no cython_src.
CHECKOUT = Path(__file__).absolute().parents[1]


def shipped_jobs(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix in (".toml", ".sh"))


def kernel_sources(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*/[!.]*") if path.suffix in (".pyx", ".pxd", ".h"))


def fingerprint(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in kernel_sources(folder):
        digest.update(path.name.encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()


def find_kernels(own: Path, search_path: Iterable[str] = sys.path) -> Path:
    """The folder of compiled kernels that the package with the kernels' folder `own` may use.

    Python prefers a checkout in the working folder to the package installed from it, which has
    the kernels. So a checkout takes them from wherever they were built from its present sources.
    """
    checkout = own.parents[1]
    if not (checkout / "cython_src").is_dir():
        return own
    wanted = fingerprint(checkout / "cython_src")
    folders = [own, *(Path(entry, "zwmpi", "_kernels").absolute() for entry in search_path)]
    built = [each for each in folders if (each / f"bonds{EXTENSION_SUFFIXES[0]}").is_file()]
    for folder in built:
        if (folder / STAMP_NAME).is_file() and (folder / STAMP_NAME).read_text() == wanted:
            return folder
    state = "were built from other sources" if built else "are not built"
    raise ImportError(f"zwmpi's kernels {state}; {how_to_install(checkout)}")


def how_to_install(checkout: Path = CHECKOUT) -> str:
    if not (checkout / "cython_src").is_dir():
        return "install zwmpi again with pip, which brings what it needs"
    place = shlex.quote(str(checkout))
    return f'in {place}, run  pip install ".[mpich]"  (on a cluster,  pip install .)'
