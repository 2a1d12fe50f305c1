"""The rest is used only by other kernels; see _matrices.pxd."""

from enum import IntEnum

class MetricOption(IntEnum):
    AT_LEAST_FASTEST = ...
