class Arm:
    """A road at a junction, seen from there."""

    bearing: float
    is_open: bool  # this vehicle can leave by it

class Junction:
    back: Arm  # the road arrived by
    taken: Arm
    others: list[Arm]  # with the roads that are closed to this vehicle
    reverses: bool  # `back` and `taken` are one road
