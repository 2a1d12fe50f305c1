"""Its functions are for other kernels: see _entropy.pxd."""
