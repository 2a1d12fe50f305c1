"""Makes the enums of _profile_layout.pxd known to Python."""
