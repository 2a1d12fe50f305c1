class Label:
    """What the signs say about an edge. Any of the texts may be empty."""

    name: str
    ref: str
    destinations: str
    exit_ref: str
    lanes: str  # at its end, as `mapdisc_formats.disc.lanes` writes them
    is_named: bool  # it has a name or a number
