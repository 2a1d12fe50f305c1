"""Maps cut into tiny regions."""

from mapdisc_compiler.regions import sketch
from mapdisc_compiler.writer import bands, upper


def tiny_regions(monkeypatch, junctions, upper_cells=True):
    """With `upper_cells`, every cell of the sketch above the regions stays."""
    monkeypatch.setattr(sketch, "REGION", junctions)
    monkeypatch.setattr(sketch, "UPPER_CELLS_FROM", 0 if upper_cells else 1 << 30)
    monkeypatch.setattr(sketch, "UPPER_LEVELS", "all")


def tiny_bands(monkeypatch, junctions, upper_cells=True):
    """Tiny regions under a banded root, with several bands to a matrix."""
    tiny_regions(monkeypatch, junctions, upper_cells)
    monkeypatch.setattr(bands, "BAND_VALUES", 24)
    monkeypatch.setattr(upper, "MOST_VALUES_UNBANDED", 0)
