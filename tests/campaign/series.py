"""The known series: all of sample n follows from n."""

import numpy as np

RATE_HZ = 200
PERIOD_S = 1 / RATE_HZ
HEIGHT, SIGMA_S = 100.0, 0.04
AREA = HEIGHT * SIGMA_S * np.sqrt(2 * np.pi)
# Columns that do not compress, so that a run takes more than one piece to send.
BALLAST = 7
CHANNELS = [
    {"name": "fid", "unit": "mV"},
    {"name": "n", "auxiliary": True},
    *({"name": f"ballast{k}", "auxiliary": True} for k in range(BALLAST)),
]


def rows(numbers):
    """A peak in the middle of each second, the sample's number, and the ballast."""
    n = np.asarray(numbers, dtype=np.uint64)
    fid = HEIGHT * np.exp(-0.5 * ((n % RATE_HZ * PERIOD_S - 0.5) / SIGMA_S) ** 2)
    mixed = (n[:, None] * np.uint64(BALLAST) + np.arange(BALLAST, dtype=np.uint64)) ** 2
    ballast = mixed * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(14)
    return np.column_stack([np.rint(fid * 1e4) / 1e4, n, ballast])


def is_apex(numbers):
    return numbers % RATE_HZ == RATE_HZ // 2
