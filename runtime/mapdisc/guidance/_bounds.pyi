BACK_ALONG: float  # degrees beyond which a car goes back the way it came

def modifier_for(angle: float) -> str:
    """OSRM's word for a turn by so many degrees to the right."""
