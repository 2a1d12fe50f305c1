"""Gives Python the numbers of _guide_layout.pxd."""
