"""Gives Python the numbers of _layout.pxd, so that writer and kernels share one definition."""
