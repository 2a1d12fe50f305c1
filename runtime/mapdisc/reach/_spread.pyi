"""Used only by other kernels; see _spread.pxd."""
