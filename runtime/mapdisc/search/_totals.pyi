"""Used only by other kernels; see _totals.pxd."""
