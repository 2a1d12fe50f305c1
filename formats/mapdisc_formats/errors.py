"""Every error that mapdisc raises on purpose. Each message is one line that names the cause."""


class Error(Exception):
    """The base of all mapdisc errors."""


class InputError(Error, ValueError):
    """An argument or an input file cannot be used."""


class NoRoute(Error):
    """No legal route joins the points."""


class OffMap(Error):
    """A point is too far from any road. `distance` is the metres to the nearest one."""

    def __init__(self, message: str, distance: float = float("inf")) -> None:
        super().__init__(message)
        self.distance = distance


class DiscError(Error):
    """The disc is damaged, is no disc, or is of a newer format."""


class BudgetExceeded(Error):
    """The query needs more memory, or more bytes read, than its budget allows."""
