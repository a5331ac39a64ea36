"""Times a year of a fleet beside Numba with a heap of timers, as the fleet grows."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import events_in_numba
from compare import CORES, PLAIN, best_rates, check, on_all_cores, wearout
from models import Floats
from numpy.random import Generator

UNIT_YEARS = 640_000 * CORES


def peer(size: int, rng: Generator, cycles: int) -> Floats:
    return events_in_numba.fleet(rng, cycles, size)


def main() -> None:
    print(f"\nA fleet on {CORES} cores: nanoseconds of one core for an event, ours and Numba's, and our speed over its")
    with ThreadPoolExecutor(CORES) as threads:
        for size in [10, 100, 1_000, 10_000]:
            cycles = UNIT_YEARS // size
            ours = partial(wearout, "benches/models/fleet.toml", cycles, *PLAIN, "--set", f"size={size}")
            theirs, reference = partial(on_all_cores, threads, partial(peer, size), cycles // CORES), ours()
            check("Numba", theirs(), cycles, reference)
            events = cycles * sum(event["per_cycle"] for event in reference["events"])
            rates = best_rates({"ours": (events, ours), "Numba": (events, theirs)})
            own, other = (1e9 * CORES / rate for rate in rates.values())
            print(f"  {size:>6,} units{own:>8.0f}{other:>8.0f}{other / own:>8.2f}", flush=True)


if __name__ == "__main__":
    main()
