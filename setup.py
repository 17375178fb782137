"""Builds each cython_src/FOLDER/NAME.pyx as the module zwmpi._kernels.NAME, and packs jobs/."""

import os
import runpy
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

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
    for left_over in set(stamps["kernel_sources"](package.parent)) - set(copies):
        left_over.unlink()
    return copies


class BuildAndStamp(build_ext):
    """Records beside the kernels which sources they came from, once all have been built."""

    def run(self) -> None:
        folder = Path(self.get_ext_fullpath("zwmpi._kernels.bonds")).parent
        stamp = folder / stamps["STAMP_NAME"]
        if not stamp.exists() or stamp.read_text() != FINGERPRINT:
            # The new stamp must not vouch for a deleted kernel, or one built by another Python.
            stamp.unlink(missing_ok=True)
            wanted = {Path(self.get_ext_fullpath(each.name)) for each in self.extensions}
            for kernel in set(folder.glob("*.so")) - wanted:
                kernel.unlink()
        super().run()
        stamp.write_text(FINGERPRINT)


class BuildWithJobs(build_py):
    """Copies the shipped jobs into the package, for `zwmpi init`."""

    def run(self) -> None:
        if not self.editable_mode:
            self._drop_deleted_modules()
            packed = Path(self.build_lib, "zwmpi", stamps["PACKED_JOBS"])
            shutil.rmtree(packed, ignore_errors=True)
            packed.mkdir(parents=True)
            for job in stamps["shipped_jobs"](Path("jobs")):
                shutil.copy(job, packed)
        super().run()

    def _drop_deleted_modules(self) -> None:
        """pip builds in the checkout, and would install all that an earlier build left there."""
        for package in self.packages:
            for module in Path(self.build_lib, *package.split(".")).rglob("*.py"):
                if not module.relative_to(self.build_lib).exists():
                    module.unlink()


staged = staged_sources()
extensions = [
    Extension(
        f"zwmpi._kernels.{source.stem}",
        [str(source)],
        include_dirs=[str(source.parent)],
        depends=[str(header) for header in staged if header.suffix == ".h"],
        extra_compile_args=FLAGS,
    )
    for source in staged
    if source.suffix == ".pyx"
]

setup(
    cmdclass={"build_ext": BuildAndStamp, "build_py": BuildWithJobs},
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
