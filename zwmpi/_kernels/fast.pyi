from zwmpi._kernels.searcher import Searcher

class FastSearcher(Searcher):
    def __init__(self, size: int, periodic: bool, window: range | None, effort: int) -> None: ...
