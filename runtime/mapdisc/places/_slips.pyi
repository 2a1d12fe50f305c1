def is_slip(typed: str, word: str, is_start: bool = False) -> bool:
    """Whether `typed` is the word, or its start, but for one letter or one swap."""
