"""A small made-up region, and the command that compiles it and plans a route across it."""
