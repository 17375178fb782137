"""Builds each cython_src/FOLDER/NAME.pyx as the module zwmpi._kernels.NAME."""

import os
import runpy
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("cython_src")
STAGE = Path("build", "stage")
# Python's own flags make signed overflow wrap, which no kernel needs and which slows indexing.
# A multiply-add that is fused on some processors only would round differently there.
FLAGS = ["-O3", "-g0", "-fno-wrapv", "-ffp-contract=off"]

stamps = runpy.run_path("zwmpi/_build_stamp.py")
FINGERPRINT = stamps["fingerprint"](SOURCES)


def staged_sources() -> list[Path]:
    """Copies of the sources in one folder, since Cython finds a .pxd by its module's name."""
    package = STAGE / "zwmpi" / "_kernels"
    package.mkdir(parents=True, exist_ok=True)
    copies = []
    for source in stamps["kernel_sources"](SOURCES):
        copies.append(copy := package / source.name)
        # Only a change of content gives a copy a new date, and so a rebuild.
        if not copy.exists() or copy.read_bytes() != source.read_bytes():
            copy.write_bytes(source.read_bytes())
    return copies


class BuildAndStamp(build_ext):
    """Records beside the kernels which sources they came from, once all have been built."""

    def run(self) -> None:
        super().run()
        folder = Path(self.get_ext_fullpath("zwmpi._kernels.bonds")).parent
        (folder / stamps["STAMP_NAME"]).write_text(FINGERPRINT)


staged = staged_sources()
extensions = [
    Extension(
        f"zwmpi._kernels.{source.stem}",
        [str(source)],
        include_dirs=[str(source.parent)],
        extra_compile_args=FLAGS,
    )
    for source in staged
    if source.suffix == ".pyx"
]

setup(
    cmdclass={"build_ext": BuildAndStamp},
    ext_modules=cythonize(
        extensions,
        include_path=[str(STAGE)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": min(os.cpu_count() or 1, 8)}},
)
