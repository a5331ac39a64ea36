"""Numba peers: one pass for every N, with a generator on each core.

Each returns the summed cost and the summed length of its cycles, by N.
"""

import math

import models
import numpy as np
from models import Floats
from numba import njit
from numpy.random import Generator


@njit(nogil=True, fastmath=True)
def _extreme_shock(rng: Generator, cycles: int, thresholds: Floats, repairs: Floats) -> Floats:
    sums = np.zeros((2, len(thresholds)))
    for _ in range(cycles):
        cost, length = 6000.0, 10 * rng.standard_exponential()
        for n in range(len(thresholds)):
            if n:
                repair = repairs[n - 1] * rng.standard_exponential()
                cost += 6 * repair
                length += repair
            gaps, limit = rng.standard_exponential(), thresholds[n] / 10
            while rng.standard_exponential() <= limit:
                gaps += rng.standard_exponential()
            cost -= 100 * gaps
            length += 10 * gaps
            sums[0, n] += cost
            sums[1, n] += length
    return sums


@njit(nogil=True, fastmath=True)
def _automobile(rng: Generator, cycles: int, wear: Floats, thresholds: Floats, repairs: Floats) -> Floats:
    sums = np.zeros((2, len(wear)))
    for _ in range(cycles):
        cost, length = 3600.0, 10.0
        for n in range(len(wear)):
            if n:
                repair = repairs[n - 1] * rng.standard_exponential()
                cost += 25 * repair
                length += repair
            worn, now = wear[n] * rng.standard_exponential(), 0.0
            while True:
                gap = rng.standard_exponential() / 0.07
                now += gap
                if now >= worn or gap <= thresholds[n]:
                    break
            work = min(now, worn)
            cost -= 100 * work
            length += work
            sums[0, n] += cost
            sums[1, n] += length
    return sums


@njit(nogil=True, fastmath=True)
def _cold_standby(rng: Generator, cycles: int, works: Floats, repairs: Floats) -> Floats:
    sums = np.zeros((2, len(works) - 1))
    for _ in range(cycles):
        work = works[0] * rng.standard_exponential() ** 2
        cost, length = 6500 - 40 * work, work
        for n in range(len(works) - 1):
            if n:
                repair = repairs[n - 1] * math.sqrt(rng.standard_exponential())
                cost += 50 * repair
                length += max(repair - work, 0.0)
            spare = works[n] * rng.standard_exponential() ** 2
            repair = repairs[n] * math.sqrt(rng.standard_exponential())
            work = works[n + 1] * rng.standard_exponential() ** 2
            cost += 50 * repair - 40 * (spare + work)
            length += max(spare, repair) + work
            sums[0, n] += cost
            sums[1, n] += length
    return sums


@njit(nogil=True, fastmath=True)
def bare_draws(rng: Generator, count: int) -> float:
    total = 0.0
    for _ in range(count):
        total += rng.standard_exponential()
    return total


def extreme_shock(rng: Generator, cycles: int) -> Floats:
    return _extreme_shock(rng, cycles, *models.extreme_shock())


def automobile(rng: Generator, cycles: int) -> Floats:
    return _automobile(rng, cycles, *models.automobile())


def cold_standby(rng: Generator, cycles: int) -> Floats:
    return _cold_standby(rng, cycles, *models.cold_standby())
