"""Builds each cython_src/NAME.pyx as the module zwmpi._kernels.NAME."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCES = Path("cython_src")
GENERATED = Path("build", "cython")

# Cython finds a .pxd file by its module's dotted name, so show it the sources under that name.
headers = GENERATED / "zwmpi" / "_kernels"
headers.parent.mkdir(parents=True, exist_ok=True)
if not headers.is_symlink():
    headers.symlink_to(os.path.relpath(SOURCES, headers.parent))

# Python's own flags make signed overflow wrap, which no kernel needs and which slows indexing.
FLAGS = ["-O3", "-g0", "-fno-wrapv"]
extensions = [
    Extension(f"zwmpi._kernels.{source.stem}", [str(source)], extra_compile_args=FLAGS)
    for source in sorted(SOURCES.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir=str(GENERATED),
        include_path=[str(GENERATED)],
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
