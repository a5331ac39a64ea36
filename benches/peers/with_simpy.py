"""SimPy peers: a timeout for every event, with one pass for every N."""

import math
import random
from collections.abc import Callable, Iterator

import models
import numpy as np
import simpy
from models import Floats
from numpy.random import Generator

Events = Iterator[simpy.Event]
Sums = list[list[float]]


def _play(rng: Generator, cycles: int, rows: int, cycle: Callable[[simpy.Environment, Sums], Events]) -> Floats:
    # The standard library draws single numbers faster than NumPy does.
    random.seed(int(rng.integers(2**32)))
    sums = [[0.0] * rows, [0.0] * rows]
    for _ in range(cycles):
        env = simpy.Environment()
        env.process(cycle(env, sums))  # type: ignore[arg-type]
        env.run()
    return np.array(sums)


def extreme_shock(rng: Generator, cycles: int) -> Floats:
    thresholds, repairs = (array.tolist() for array in models.extreme_shock())
    draw = random.expovariate

    def cycle(env: simpy.Environment, sums: Sums) -> Events:
        cost, replacement = 6000.0, draw(0.1)
        for n, threshold in enumerate(thresholds):
            if n:
                repair = draw(1 / repairs[n - 1])
                cost += 6 * repair
                yield env.timeout(repair)
            start = env.now
            yield env.timeout(draw(0.1))
            while draw(0.1) <= threshold:
                yield env.timeout(draw(0.1))
            cost -= 10 * (env.now - start)
            sums[0][n] += cost
            sums[1][n] += env.now + replacement

    return _play(rng, cycles, len(thresholds), cycle)


def automobile(rng: Generator, cycles: int) -> Floats:
    wear, thresholds, repairs = (array.tolist() for array in models.automobile())
    draw = random.expovariate

    def cycle(env: simpy.Environment, sums: Sums) -> Events:
        cost = 3600.0
        for n, threshold in enumerate(thresholds):
            if n:
                repair = draw(1 / repairs[n - 1])
                cost += 25 * repair
                yield env.timeout(repair)
            start, left = env.now, draw(1 / wear[n])
            while True:
                gap = draw(0.07)
                yield env.timeout(min(gap, left))
                left -= gap
                if left <= 0 or gap <= threshold:
                    break
            cost -= 100 * (env.now - start)
            sums[0][n] += cost
            sums[1][n] += env.now + 10

    return _play(rng, cycles, len(wear), cycle)


def cold_standby(rng: Generator, cycles: int) -> Floats:
    works, repairs = (array.tolist() for array in models.cold_standby())
    draw = random.expovariate

    def cycle(env: simpy.Environment, sums: Sums) -> Events:
        work = works[0] * draw(1) ** 2
        cost = 6500 - 40 * work
        yield env.timeout(work)
        for turn in range(1, 2 * len(works) - 1):
            work = works[turn // 2] * draw(1) ** 2
            repair = repairs[(turn - 1) // 2] * math.sqrt(draw(1))
            repaired = env.timeout(repair)
            yield env.timeout(work)
            cost -= 40 * work
            if turn % 2 == 0:
                sums[0][turn // 2 - 1] += cost
                sums[1][turn // 2 - 1] += env.now
            cost += 50 * repair
            yield repaired

    return _play(rng, cycles, len(works) - 1, cycle)
