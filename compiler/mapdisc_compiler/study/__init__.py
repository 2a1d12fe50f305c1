"""Repeats the thesis's experiments on a map. Its baselines live here, outside the runtime."""

from mapdisc_compiler.study.run import run_study

__all__ = ["run_study"]
