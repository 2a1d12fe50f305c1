"""Cuts a map of any size into tiles, in bounded memory. See docs/architecture.md."""
