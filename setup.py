"""Builds every .pyx file under the three source folders as a kernel. The rest is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGES = {"mapdisc_formats": "formats", "mapdisc_compiler": "compiler", "mapdisc": "runtime"}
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

kernels = [
    Extension(".".join(source.relative_to(root).with_suffix("").parts), [str(source)], extra_compile_args=FLAGS)
    for package, root in PACKAGES.items()
    for source in sorted(Path(root, package).rglob("*.pyx"))
]
setup(
    package_dir={package: f"{root}/{package}" for package, root in PACKAGES.items()},
    ext_modules=cythonize(kernels, include_path=list(PACKAGES.values()), compiler_directives=DIRECTIVES),
)
