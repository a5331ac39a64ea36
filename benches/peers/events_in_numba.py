"""Numba peers of the event models in tests/cases, written by hand, with one pass for every N where a model allows.

Each returns the summed cost and the summed length of its cycles, by N.
"""

import heapq

import numpy as np
from models import Floats
from numba import njit
from numpy.random import Generator


@njit(nogil=True, fastmath=True)
def shock_count(rng: Generator, cycles: int) -> Floats:
    sums, failed = np.zeros((2, 20)), np.zeros((2, 20))
    for _ in range(cycles):
        time, damage = 0.0, 0.0
        for n in range(20):
            time += rng.standard_exponential()
            damage += rng.standard_exponential()
            if damage > 10:
                failed[0, n] += 5
                failed[1, n] += time
                break
            sums[0, n] += 1
            sums[1, n] += time
    sums[0] += np.cumsum(failed[0])
    sums[1] += np.cumsum(failed[1])
    return sums


@njit(nogil=True, fastmath=True)
def kijima(rng: Generator, cycles: int) -> Floats:
    sums = np.zeros((2, 12))
    for _ in range(cycles):
        time, age = 0.0, 0.0
        for n in range(12):
            life = (age * age * np.sqrt(age) + rng.standard_exponential()) ** 0.4 - age
            time += life
            age += 0.4 * life
            sums[1, n] += time
    sums[0] = cycles * (170 + 30 * np.arange(1, 13))
    sums[1] *= 100
    return sums


@njit(nogil=True, fastmath=True)
def k_out_of_n(rng: Generator, cycles: int) -> Floats:
    """With a timer for each unit, as the scenario has."""
    sums, left = np.zeros((2, 3)), np.zeros(5)
    for _ in range(cycles):
        for n in range(3):
            for unit in range(5):
                left[unit] = 50 * rng.standard_exponential()
            failed, called, repair, cost, length = 0, False, 1e300, 60.0, 0.0
            while failed > 0 or not called:
                first, step = -1, repair
                if failed <= 2:
                    for unit in range(5):
                        if left[unit] < step:
                            first, step = unit, left[unit]
                    for unit in range(5):
                        left[unit] -= step
                length += step
                cost += step * (8 * called + 200 * (failed > 2))
                if first >= 0:
                    left[first], failed, repair = 1e300, failed + 1, repair - step if called else 1e300
                    if not called and failed > n:
                        called, repair = True, 2 * rng.standard_exponential()
                else:
                    failed -= 1
                    if failed > 0:
                        left[np.argmax(left)] = 50 * rng.standard_exponential()
                        repair = 2 * rng.standard_exponential()
            sums[0, n] += cost
            sums[1, n] += length
    return sums


@njit(nogil=True, fastmath=True)
def k_out_of_n_counted(rng: Generator, cycles: int) -> Floats:
    """With one counter for all the units, as the catalog has."""
    sums = np.zeros((2, 3))
    for _ in range(cycles):
        for n in range(3):
            cost, length = 60.0, 0.0
            for failed in range(n + 1):
                length += rng.standard_exponential() / (0.02 * (5 - failed))
            failed = n + 1
            while failed > 0:
                rate = 0.02 * (5 - failed) if failed <= 2 else 0.0
                step = rng.standard_exponential() / (rate + 0.5)
                length += step
                cost += step * (208 if failed > 2 else 8)
                failed += 1 if rng.random() * (rate + 0.5) < rate else -1
            sums[0, n] += cost
            sums[1, n] += length
    return sums


@njit(nogil=True, fastmath=True)
def fleet(rng: Generator, cycles: int, size: int) -> Floats:
    """With one heap of timers. An entry below `size` is that unit's failure, and any other the end of its repair."""
    sums, sigma = np.zeros((2, 1)), np.sqrt(np.log(1.25))
    for _ in range(cycles):
        heap = [(500 * rng.weibull(1.5), unit) for unit in range(size)]
        heapq.heapify(heap)
        waiting, count, free, down, now, cost = np.empty(size, np.int64), 0, (size + 19) // 20, 0, 0.0, 0.0
        while heap[0][0] <= 8760:
            time, entry = heapq.heappop(heap)
            cost, now = cost + down * (time - now), time
            if entry < size:
                waiting[count], count, down = entry, count + 1, down + 1
            else:
                cost, free, down = cost + 10, free + 1, down - 1
                heapq.heappush(heap, (now + 500 * rng.weibull(1.5), entry - size))
            if count > 0 and free > 0:
                count, free = count - 1, free - 1
                heapq.heappush(heap, (now + rng.lognormal(np.log(16) - sigma**2 / 2, sigma), size + waiting[count]))
        sums[0] += cost + down * (8760 - now)
        sums[1] += 8760
    return sums
