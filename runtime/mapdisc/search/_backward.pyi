"""Used only by other kernels; see _backward.pxd."""
