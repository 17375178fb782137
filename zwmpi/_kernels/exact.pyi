from zwmpi._kernels.searcher import Searcher

class ExactSearcher(Searcher):
    def __init__(
        self,
        size: int,
        periodic: bool,
        window: range | None,
        work: int,
        byte_count: int,
        effort: int = 3,
    ) -> None: ...
