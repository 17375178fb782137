from zwmpi._kernels.searcher import Searcher

class FastSearcher(Searcher):
    def __init__(self, size: int, periodic: bool, cross: bool, effort: int) -> None: ...
