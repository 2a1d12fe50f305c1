"""The map compiler: sources -> road graph -> partition -> route costs -> profiles -> disc."""

from mapdisc_compiler.pipeline import compile

__all__ = ["compile"]
