"""Zero-weight trails in the 2D ±J random-bond Ising model. Importing this does not start MPI."""

from zwmpi._lattice import Lattice
from zwmpi._reachable import reachable
from zwmpi._search import SearchResult, search, verify
from zwmpi._version import __version__

__all__ = ["Lattice", "SearchResult", "__version__", "reachable", "search", "verify"]
