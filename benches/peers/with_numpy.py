"""NumPy peers: vectorised over cycles, in chunks that fit the cache, with one pass for every N."""

from collections.abc import Iterator

import models
import numpy as np
from models import Floats
from numpy.random import Generator

CHUNK = 50_000


def _chunks(cycles: int) -> Iterator[int]:
    return (min(CHUNK, cycles - done) for done in range(0, cycles, CHUNK))


def extreme_shock(rng: Generator, cycles: int) -> Floats:
    thresholds, repairs = models.extreme_shock()
    steps = np.zeros((2, len(thresholds)))
    for size in _chunks(cycles):
        steps[:, 0] += 6000 * size, 10 * rng.standard_exponential(size).sum()
        for n, threshold in enumerate(thresholds):
            repair = repairs[n - 1] * rng.standard_exponential(size).sum() if n else 0.0
            work, running = 0.0, size
            while running:
                work += 10 * rng.standard_exponential(running).sum()
                running = int(np.count_nonzero(rng.standard_exponential(running) <= threshold / 10))
            steps[:, n] += 6 * repair - 10 * work, repair + work
    return steps.cumsum(axis=1)


def automobile(rng: Generator, cycles: int) -> Floats:
    wear, thresholds, repairs = models.automobile()
    steps = np.zeros((2, len(wear)))
    for size in _chunks(cycles):
        steps[:, 0] += 3600 * size, 10 * size
        for n, threshold in enumerate(thresholds):
            repair = repairs[n - 1] * rng.standard_exponential(size).sum() if n else 0.0
            work, left = 0.0, wear[n] * rng.standard_exponential(size)
            while left.size:
                gap = rng.standard_exponential(left.size) / 0.07
                work += np.minimum(gap, left).sum()
                left = (left - gap)[(gap < left) & (gap > threshold)]
            steps[:, n] += 25 * repair - 100 * work, repair + work
    return steps.cumsum(axis=1)


def cold_standby(rng: Generator, cycles: int) -> Floats:
    works, repairs = models.cold_standby()
    steps = np.zeros((2, len(works) - 1))
    for size in _chunks(cycles):
        work = works[0] * rng.standard_exponential(size) ** 2
        steps[:, 0] += 6500 * size - 40 * work.sum(), work.sum()
        for n in range(len(works) - 1):
            if n:
                repair = repairs[n - 1] * np.sqrt(rng.standard_exponential(size))
                steps[:, n] += 50 * repair.sum(), np.maximum(repair - work, 0).sum()
            spare = works[n] * rng.standard_exponential(size) ** 2
            repair = repairs[n] * np.sqrt(rng.standard_exponential(size))
            work = works[n + 1] * rng.standard_exponential(size) ** 2
            worked = work.sum()
            steps[:, n] += 50 * repair.sum() - 40 * (spare.sum() + worked), np.maximum(spare, repair).sum() + worked
    return steps.cumsum(axis=1)
