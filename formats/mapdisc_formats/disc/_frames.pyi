def compress(content: bytes) -> bytes:
    """One zstd frame that states its size. The same content gives the same bytes on every machine, in every release."""
