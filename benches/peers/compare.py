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

import events_in_numba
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
EVENT_PEERS = {
    "tests/cases/events-shock-count.toml": events_in_numba.shock_count,
    "tests/cases/events-kijima.toml": events_in_numba.kijima,
    "tests/cases/events-k-out-of-n.toml": events_in_numba.k_out_of_n,
    "k-out-of-n": events_in_numba.k_out_of_n_counted,
}
PLAIN = ["--sampling", "plain"]


def on_all_cores(pool: Executor, peer: Callable[[Generator, int], Any], count: int, seed: int = 1) -> Any:
    generators = [Generator(SFC64(stream)) for stream in SeedSequence(seed).spawn(CORES)]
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
    ours, errors = (np.array([row[key] for row in reference["rows"]]) for key in ("simulated", "std_error"))
    if np.any(abs(sums[0] / sums[1] - ours) > 6 * errors * np.sqrt(1 + reference["cycles"] / cycles)):
        sys.exit(f"{name} plays another model than {reference['scenario']}")


def main() -> None:
    with ProcessPoolExecutor(CORES) as processes, ThreadPoolExecutor(CORES) as threads:
        for scenario in SCENARIOS:
            many, few = 5_000_000 * CORES, 500_000 * CORES
            jobs: dict[str, tuple[int, Callable[[], Any]]] = {
                "batch": (many, partial(wearout, scenario, many, *PLAIN)),
                "batch, stratified": (many, partial(wearout, scenario, many)),
                "batch, 1 thread": (many, partial(wearout, scenario, many, *PLAIN, "--threads", "1")),
                "event": (few, partial(wearout, scenario, few, *PLAIN, "--engine", "event")),
            }
            reference = wearout(scenario, few, *PLAIN)
            for name, module, needs_processes, cycles in PEERS:
                peer = getattr(module, scenario.replace("-", "_"))
                job = partial(on_all_cores, processes if needs_processes else threads, peer, cycles)
                check(name, job(), cycles * CORES, reference)
                jobs[name] = (cycles * CORES, job)
            rates = best_rates(jobs)
            print(f"\n{scenario} on {CORES} cores: cycles a second, and the batch engine's ratio to it")
            for name, rate in rates.items():
                print(f"  {name:<18}{rate:>14,.0f}{rates['batch'] / rate:>10.2f}")
            print(f"  the event engine over Numba: {rates['event'] / rates['Numba']:.2f}", flush=True)
        print(f"\nEvent models on {CORES} cores: cycles a second with plain draws, Numba's, and the ratio")
        for scenario, peer in EVENT_PEERS.items():
            many = 2_000_000 * CORES
            job = partial(on_all_cores, threads, peer, many // CORES)
            check("Numba", job(), many, wearout(scenario, many, *PLAIN))
            rates = best_rates({"ours": (many, partial(wearout, scenario, many, *PLAIN)), "Numba": (many, job)})
            print(
                f"  {scenario:<38}{rates['ours']:>14,.0f}{rates['Numba']:>14,.0f}{rates['ours'] / rates['Numba']:>8.2f}"
            )
        draws = 100_000_000
        bare = partial(on_all_cores, threads, with_numba.bare_draws, draws)
        print(f"\nNumba's bare exponential draws: {1e9 / best_rates({'': (draws, bare)})['']:.2f} ns each on a core")


if __name__ == "__main__":
    main()
