"""Results files: their contents, their NetCDF layout, and safe ways to read and replace them."""

from zwmpi._identity import Identity
from zwmpi._results.contents import Block, Results, ResultsError, Samples
from zwmpi._results.files import Output, read_results, write_results

__all__ = [
    "Block",
    "Identity",
    "Output",
    "Results",
    "ResultsError",
    "Samples",
    "read_results",
    "write_results",
]
