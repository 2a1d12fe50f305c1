"""Makes the enums of _ways_layout.pxd known to Python."""
