from mapdisc_compiler.profiles.arcs import Arcs

class TurnTimer:
    def __init__(self, arcs: Arcs) -> None: ...
