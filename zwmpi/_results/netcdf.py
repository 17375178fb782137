"""Opening NetCDF files without HDF5's own locks, which many cluster file systems refuse.

Results need none: a file is never changed in place, and lock.py keeps its writers apart.
"""

import os
from pathlib import Path
from typing import Literal

# HDF5 reads this once, as it loads.
os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"

import netCDF4

NETCDF4_VERSION = netCDF4.__version__


def open_dataset(path: Path, mode: Literal["r", "w"]) -> netCDF4.Dataset:
    # Absolute, or NetCDF takes some names for URLs. Latin-1 passes any name's bytes unchanged.
    name = os.fsencode(path.absolute()).decode("latin-1")
    try:
        return netCDF4.Dataset(name, mode, format="NETCDF4", encoding="latin-1")
    except OSError:
        if mode == "w" or not _starts_as_hdf5(path):
            raise
    # A notebook may have loaded HDF5 before us, with its locks on. A copy in memory takes none.
    return netCDF4.Dataset("copy in memory", memory=path.read_bytes())


def _starts_as_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF"
