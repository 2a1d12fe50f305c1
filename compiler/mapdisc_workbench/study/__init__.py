"""Repeats the thesis's experiments on a map. Its baselines live here, outside the runtime."""
