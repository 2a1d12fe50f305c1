from mapdisc.storage._store import Store

class Search:
    """The working memory for the searches on one disc. A Path runs them, under the store's lock."""

    def __init__(
        self, store: Store, root: tuple[int, int], squeeze: float, time_rate: float, length_rate: float
    ) -> None: ...
