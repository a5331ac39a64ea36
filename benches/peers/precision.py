"""How much sooner than Numba wearout reaches a given precision: the ratio of time multiplied by squared error.

Errors are those of C(N*) against exact values, over many seeds.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import events_in_numba
import numpy as np
import with_numba
from compare import CORES, on_all_cores, wearout
from models import Floats
from numpy.polynomial import Chebyshev, legendre

SEEDS, PEER_SEEDS, PEER_CYCLES = 40, 400, 50_000
PEERS = {
    "extreme-shock": with_numba.extreme_shock,
    "automobile": with_numba.automobile,
    "cold-standby": with_numba.cold_standby,
    "tests/cases/events-shock-count.toml": events_in_numba.shock_count,
    "tests/cases/events-kijima.toml": events_in_numba.kijima,
}


def shock_count() -> Floats:
    survives = 1 - np.cumsum([0] + [math.exp(-10) * 10**j / math.factorial(j) for j in range(20)])
    return (5 - 4 * survives[1:]) / np.cumsum(survives[:-1])


def kijima() -> Floats:
    """The mean time to the next n failures, as a Chebyshev series in the root of the virtual age."""
    nodes, weights = legendre.leggauss(200)
    root = 1.1 * (nodes + 1)
    hazards, weights = root**5, 1.1 * weights * 5 * root**4 * np.exp(-(root**5))

    def one_more(rest: Any, roots: Floats) -> Floats:
        ages = roots[:, None] ** 2
        lives = (ages**2.5 + hazards) ** 0.4 - ages
        return (lives + rest(np.minimum(np.sqrt(ages + 0.4 * lives), 3))) @ weights

    means: list[Any] = [Chebyshev([0.0])]
    for n in range(12):
        # What lies past the end of the domain is out of reach from age 0.
        means.append(Chebyshev.interpolate(partial(one_more, means[n]), 300, domain=[0, 3]))
    return np.array([(170 + 30 * n) / (100 * one_more(means[n - 1], np.zeros(1))[0]) for n in range(1, 13)])


def exact(scenario: str) -> Floats:
    if "events" in scenario:
        return kijima() if "kijima" in scenario else shock_count()
    return np.array([row["analytic"] for row in wearout(scenario, 1_000)["rows"]])


def toll(estimate: Callable[[int], float], truth: float, seeds: int) -> tuple[float, float]:
    """The mean seconds of a run, and its mean squared error."""
    start = time.perf_counter()
    errors = np.array([estimate(seed) - truth for seed in range(1, seeds + 1)])
    return (time.perf_counter() - start) / seeds, float(np.mean(errors**2))


def ours(scenario: str, cycles: int, row: int, seed: int) -> float:
    return wearout(scenario, cycles, "--seed", str(seed), "--simulation-only")["rows"][row]["simulated"]


def theirs(pool: ThreadPoolExecutor, scenario: str, row: int, seed: int) -> float:
    sums = on_all_cores(pool, PEERS[scenario], PEER_CYCLES, seed)
    return sums[0, row] / sums[1, row]


def auto_beside_plain() -> None:
    print("\nHow much sooner `auto` sampling reaches a precision than `plain`, by the widest interval")
    for scenario, flags in [("damage-age", []), ("damage-age", ["--set", "failure_cost=1000"]), ("k-out-of-n", [])]:
        tolls = dict.fromkeys(["auto", "plain"], math.inf)
        for sampling in [*tolls] * 5:
            start = time.perf_counter()
            run = wearout(scenario, 1 << 22, "--simulation-only", "--sampling", sampling, *flags)
            variance = max(row["std_error"] for row in run["rows"]) ** 2
            tolls[sampling] = min(tolls[sampling], (time.perf_counter() - start) * variance)
        print(f"  {' '.join([scenario, *flags]):<38}{tolls['plain'] / tolls['auto']:>8.2f}")


def main() -> None:
    auto_beside_plain()
    print(f"\nOn {CORES} cores, over {SEEDS} seeds of ours and {PEER_SEEDS} of Numba's; a ratio is good to about 24%")
    with ThreadPoolExecutor(CORES) as pool:
        for scenario in PEERS:
            truths = exact(scenario)
            row = int(np.argmin(truths))
            seconds, _ = toll(partial(ours, scenario, 1 << 20, row), 0, 1)
            cycles = 1 << round(20 - math.log2(seconds))
            seconds, error = toll(partial(ours, scenario, cycles, row), truths[row], SEEDS)
            theirs(pool, scenario, row, 0)
            peer_seconds, peer_error = toll(partial(theirs, pool, scenario, row), truths[row], PEER_SEEDS)
            ratio = peer_seconds * peer_error / (seconds * error)
            share = math.sqrt(error) / abs(truths[row])
            print(
                f"  {scenario:<38}{cycles:>12,} cycles in {seconds:.2f} s, error {share:.1e}: {ratio:,.0f} times sooner"
            )


if __name__ == "__main__":
    main()
