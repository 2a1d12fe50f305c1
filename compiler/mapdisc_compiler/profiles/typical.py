"""The built-in profile: a week on the A1/E19 motorway at Antwerp.

The hourly speeds were simulated by Van Woensel from traffic counts of 1995, and stand in Table 5.1 of Flinsenberg,
"Route Planning Algorithms for Car Navigation" (2004).
"""

import numpy as np

from mapdisc_compiler.speeds import SpeedProfile

TYPICAL = "typical"

_SPEED_LIMIT_KMH = 120
# fmt: off
_HOURLY_KMH = (
    113.8, 115.5, 116.2, 116.3, 115.3, 112.2,  98.3,  55.6,  59.9,  76.1,  85.3,  89.4,  # Monday
     88.5,  85.5,  87.5,  85.5,  75.0,  65.8,  77.8,  92.5, 104.4, 108.0, 108.3, 110.7,
    113.7, 115.6, 116.3, 115.9, 115.6, 111.8,  98.7,  54.7,  54.6,  75.2,  86.6,  88.4,  # Tuesday
     89.1,  84.2,  84.6,  84.8,  73.2,  64.5,  75.9,  93.2, 102.7, 107.7, 107.6, 110.3,
    113.5, 115.8, 116.1, 116.2, 115.5, 112.1,  97.2,  56.6,  53.6,  74.2,  85.0,  85.4,  # Wednesday
     87.5,  83.1,  84.9,  84.7,  71.8,  64.8,  76.0,  90.6, 101.7, 106.7, 107.2, 110.1,
    113.8, 115.5, 115.9, 116.2, 115.4, 112.1,  98.8,  51.2,  52.9,  74.8,  83.7,  88.2,  # Thursday
     86.8,  83.1,  85.2,  85.2,  72.2,  63.3,  76.7,  92.6, 102.4, 106.9, 107.3, 110.5,
    113.4, 115.2, 116.2, 115.9, 115.1, 112.2,  96.9,  47.6,  51.5,  72.2,  81.7,  86.5,  # Friday
     86.4,  85.0,  83.7,  82.0,  68.7,  61.7,  74.3,  89.8, 101.9, 106.7, 107.4, 109.5,
    110.3, 111.6, 113.4, 114.4, 114.5, 114.0, 112.4, 109.5, 103.0,  96.7,  96.1,  96.0,  # Saturday
     94.3,  90.6,  90.7,  95.9,  95.3,  92.1,  89.2,  95.9, 101.2, 104.9, 106.7, 108.7,
    110.3, 110.2, 111.4, 113.9, 114.7, 114.5, 112.4, 109.9, 103.6,  99.2,  98.3,  98.0,  # Sunday
     97.8,  91.8,  94.3,  98.0,  98.5,  93.2,  91.9,  97.3, 102.9, 106.0, 107.0, 109.7,
)
# fmt: on


def typical_profile() -> SpeedProfile:
    """The week in percent of that road's speed limit."""
    seconds = 3600 * np.arange(len(_HOURLY_KMH), dtype=np.int32)
    return SpeedProfile(TYPICAL, seconds, np.array(_HOURLY_KMH) * 100 / _SPEED_LIMIT_KMH, relative=True)
