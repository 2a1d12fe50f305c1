"""Used only by other kernels; see _hops.pxd."""
