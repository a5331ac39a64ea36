"""Times wearout beside SimPy, NumPy and Numba on every core, and prints the ratios of this run."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import with_numba
import with_numpy
import with_simpy
from models import Floats
from numpy.random import SFC64, Generator, SeedSequence

CORES = os.cpu_count() or 1
ROUNDS = 5
SCENARIOS = ["extreme-shock", "automobile", "cold-standby"]
# Peer, whether it needs processes to use every core, and cycles for each core.
PEERS = [
    ("Numba", with_numba, False, 2_000_000),
    ("NumPy", with_numpy, True, 1_000_000),
    ("SimPy", with_simpy, True, 5_000),
]


def on_all_cores(pool: Executor, peer: Callable[[Generator, int], Any], count: int) -> Any:
    generators = [Generator(SFC64(seed)) for seed in SeedSequence(1).spawn(CORES)]
    return sum(pool.map(peer, generators, [count] * CORES))


def wearout(scenario: str, cycles: int, *options: str) -> Any:
    """The whole command, with its start-up and its closed forms."""
    command = [sys.argv[1], "run", scenario, "--cycles", str(cycles), "--format", "json", *options]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def best_rates(jobs: dict[str, tuple[int, Callable[[], Any]]]) -> dict[str, float]:
    """Jobs take turns, so that a busy spell of the machine falls on all alike."""
    rates = dict.fromkeys(jobs, 0.0)
    for _ in range(ROUNDS):
        for name, (count, job) in jobs.items():
            start = time.perf_counter()
            job()
            rates[name] = max(rates[name], count / (time.perf_counter() - start))
    return rates


def check(name: str, sums: Floats, cycles: int, reference: Any) -> None:
    """A peer must play the same model. This first call also compiles it and starts its workers."""
    exact, errors = (np.array([row[key] for row in reference["rows"]]) for key in ("analytic", "std_error"))
    if np.any(abs(sums[0] / sums[1] - exact) > 6 * errors * np.sqrt(reference["cycles"] / cycles)):
        sys.exit(f"{name} misses the closed form of {reference['scenario']}")


def main() -> None:
    with ProcessPoolExecutor(CORES) as processes, ThreadPoolExecutor(CORES) as threads:
        for scenario in SCENARIOS:
            many, few = 5_000_000 * CORES, 500_000 * CORES
            jobs: dict[str, tuple[int, Callable[[], Any]]] = {
                "batch": (many, partial(wearout, scenario, many)),
                "batch, 1 thread": (many, partial(wearout, scenario, many, "--threads", "1")),
                "event": (few, partial(wearout, scenario, few, "--engine", "event")),
            }
            reference = wearout(scenario, few)
            for name, module, needs_processes, cycles in PEERS:
                peer = getattr(module, scenario.replace("-", "_"))
                job = partial(on_all_cores, processes if needs_processes else threads, peer, cycles)
                check(name, job(), cycles * CORES, reference)
                jobs[name] = (cycles * CORES, job)
            rates = best_rates(jobs)
            print(f"\n{scenario} on {CORES} cores: cycles a second, and the batch engine's ratio to it")
            for name, rate in rates.items():
                print(f"  {name:<16}{rate:>14,.0f}{rates['batch'] / rate:>10.2f}")
        draws = 100_000_000
        bare = partial(on_all_cores, threads, with_numba.bare_draws, draws)
        print(f"\nNumba's bare exponential draws: {1e9 / best_rates({'': (draws, bare)})['']:.2f} ns each on a core")


if __name__ == "__main__":
    main()
