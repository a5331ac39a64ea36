"""The parameters of the three benchmark scenarios, as arrays by n."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def extreme_shock() -> tuple[Floats, Floats]:
    """Thresholds and mean repair times."""
    n = np.arange(1.0, 19.0)
    return 20 * 0.95 ** (n - 1), 10 * n**0.98


def automobile() -> tuple[Floats, Floats, Floats]:
    """Mean wear times, thresholds and mean repair times."""
    k = np.arange(10.0)
    return 30 / 1.07**k, 2 * 1.2**k, 20 / 0.97**k


def cold_standby() -> tuple[Floats, Floats]:
    """Weibull scales of the working times (shape 0.5) and the repair times (shape 2)."""
    k = np.arange(51.0)
    return 10 / 1.005**k - 0.001 * k, 25 / 0.95**k + 2 * k
