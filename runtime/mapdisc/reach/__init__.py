"""The area that can be reached from a place in some time, or from which it can."""
