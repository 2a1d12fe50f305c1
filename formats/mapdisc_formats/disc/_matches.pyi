"""Its functions are for other kernels: see _matches.pxd."""
