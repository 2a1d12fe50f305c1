"""Makes the enums of _band_layout.pxd known to Python."""
