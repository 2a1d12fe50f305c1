"""Builds every .pyx file of the packages as a kernel. The rest is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}
# No fused multiply-add: every processor then rounds alike, and gives the same disc and the same routes.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-unused-function"]
# A compiler takes up to 400 MiB, and a Raspberry Pi may have 1 GiB for its four cores.
JOBS = max(1, min(os.cpu_count() or 1, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // (400 << 20)))


def build(roots: dict[str, str]) -> None:
    """`roots` gives the folder in which each package lies. runtime/setup.py calls this too."""
    kernels = [
        Extension(".".join(source.relative_to(root).with_suffix("").parts), [str(source)], extra_compile_args=FLAGS)
        for package, root in roots.items()
        for source in sorted(Path(root, package).rglob("*.pyx"))
    ]
    setup(
        packages=[
            ".".join(module.parent.relative_to(root).parts)
            for package, root in roots.items()
            for module in sorted(Path(root, package).rglob("__init__.py"))
        ],
        package_dir={package: str(Path(root, package)) for package, root in roots.items()},
        package_data={"": ["*.pyi", "py.typed", "**/*.toml", "**/*.csv", "static/*"]},
        include_package_data=False,
        ext_modules=cythonize(kernels, include_path=[*roots.values()], compiler_directives=DIRECTIVES, nthreads=JOBS),
        options={"build_ext": {"parallel": JOBS}},
    )


if __name__ == "__main__":
    build(
        {
            "mapdisc_formats": "formats",
            "mapdisc_compiler": "compiler",
            "mapdisc_workbench": "compiler",
            "mapdisc": "runtime",
        }
    )
