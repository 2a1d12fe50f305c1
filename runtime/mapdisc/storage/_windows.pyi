"""Used only by other kernels; see _windows.pxd."""
