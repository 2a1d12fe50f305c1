"""Turns the network, its cells and their costs into the blocks of a disc (docs/disc-format.md)."""
