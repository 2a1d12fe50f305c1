from mapdisc.guidance._labels import Label

class Manoeuvre:
    first: int  # the piece that it turns into
    last: int  # the piece by which it is left
    type: str
    modifier: str | None
    place: str  # where the car reverses: "dead end", "circle" or "spot"; else empty
    label: Label
    bearing_before: float
    bearing_after: float
    angle: float  # of the whole manoeuvre; positive is right
    exit: int  # of a roundabout; else 0
    stays: bool  # on the road that it came by
    keeps_left: bool  # traffic does, where it is
