from enum import IntEnum

class Ending(IntEnum):
    GOES_ON = 0
    TURNS_ROUND = 1
    ENDS_PART = 2

class Trail:
    def take(self) -> tuple[bytearray, bytearray]:
        """The records of pieces and of fixes since the last call. A fix comes no later than its piece."""
