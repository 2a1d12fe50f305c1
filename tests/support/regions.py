"""Maps cut into tiny regions."""

from mapdisc_compiler.regions import sketch


def tiny_regions(monkeypatch, junctions, upper_cells=True):
    """With `upper_cells`, every cell of the sketch above the regions stays."""
    monkeypatch.setattr(sketch, "REGION", junctions)
    monkeypatch.setattr(sketch, "UPPER_CELLS_FROM", 0 if upper_cells else 1 << 30)
    monkeypatch.setattr(sketch, "UPPER_LEVELS", "all")
