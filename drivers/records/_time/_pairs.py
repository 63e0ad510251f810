"""Peak detection, which saves a minimum and a maximum in place of each sample."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ...notice import Notice

PEAK_DETECT = Notice(
    "peak_detect", "the file holds peak-detect pairs of minimum and maximum, each read as its mean"
)


def are_pairs(samples: NDArray[Any]) -> bool:
    """Whether the first of every two is always the lesser, or always the greater."""
    if np.iscomplexobj(samples):
        return False
    first, second = samples[:-1:2], samples[1::2]
    return not (np.any(first > second) and np.any(first < second))


def require_pairs(samples: NDArray[Any]) -> None:
    """For a file whose header says that it holds them."""
    if not are_pairs(samples):
        raise SettingError("the file's peak-detect pairs are out of order: capture in sample mode")


def mean_of_pairs(samples: NDArray[Any], warnings: list[str]) -> NDArray[np.float64]:
    warnings.append(PEAK_DETECT)
    with np.errstate(invalid="ignore", over="ignore"):
        mean: NDArray[np.float64] = np.add(samples[:-1:2], samples[1::2], dtype=np.float64) / 2
    return mean
