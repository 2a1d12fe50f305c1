"""Used only by other kernels; see _sweep.pxd."""
