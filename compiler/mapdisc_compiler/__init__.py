"""The map compiler: sources -> road graph -> partition -> route costs -> profiles -> disc."""

from typing import TYPE_CHECKING

__all__ = ["compile"]

if TYPE_CHECKING:
    from mapdisc_compiler.pipeline import compile
else:
    # Imported when first asked for, so that `mapdisc --help` loads no numpy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from mapdisc_compiler.pipeline import compile

        return compile
