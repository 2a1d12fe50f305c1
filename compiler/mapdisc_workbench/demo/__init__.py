"""A small made-up region, and the command that shows mapdisc on it."""
