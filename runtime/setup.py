"""Builds the runtime and the formats alone, in the same way as the whole."""

from runpy import run_path

if __name__ == "__main__":
    run_path("../setup.py")["build"]({"mapdisc_formats": "../formats", "mapdisc": "."})
