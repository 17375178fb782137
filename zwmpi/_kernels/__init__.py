"""The compiled modules, built from cython_src/."""

from pathlib import Path

from zwmpi._build_stamp import find_kernels

__path__ = [str(find_kernels(Path(__file__).absolute().parent))]
