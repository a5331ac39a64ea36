"""Fits 100,000 lives with wearout and with lifelines, and compares their times and values.

Usage: python benches/peers/with_lifelines.py [PATH_TO_WEAROUT]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import lifelines
import numpy as np
import pandas as pd

LIVES = 100_000
RUNS = 3
# For each law: its fitter, and that fitter's name for each of wearout's parameters.
PEERS = {
    "weibull": (lifelines.WeibullFitter, {"scale": "lambda_", "shape": "rho_"}),
    "lognormal": (lifelines.LogNormalFitter, {"mu": "mu_", "sigma": "sigma_"}),
    "exponential": (lifelines.ExponentialFitter, {"mean": "lambda_"}),
}


def write_lives(path: Path) -> None:
    """Weibull lives, of which about half are censored and half enter late. No two are equal."""
    random = np.random.default_rng(1)
    entry = np.where(random.random(LIVES) < 0.5, random.uniform(0, 60, LIVES), 0.0)
    life = 100 * ((entry / 100) ** 2.5 + random.exponential(size=LIVES)) ** 0.4
    end = entry + random.uniform(0, 150, LIVES)
    pd.DataFrame({"time": np.minimum(life, end), "event": (life <= end) * 1, "entry": entry}).to_csv(path, index=False)


def main(wearout: str, path: Path) -> None:
    """Each time is the least of several, and includes reading the file. Python's start and imports are left out."""
    write_lives(path)
    print("| Law | wearout | on one thread | lifelines | Largest difference |\n| --- | ---: | ---: | ---: | ---: |")
    for law, (fitter, names) in PEERS.items():
        seconds: list[list[float]] = [[], [], []]
        for _ in range(RUNS):
            for times, flags in zip(seconds, [[], ["--threads", "1"]], strict=False):
                start = time.perf_counter()
                output = subprocess.check_output([wearout, "fit", str(path), "--law", law, "--format", "json", *flags])
                times.append(time.perf_counter() - start)
            start = time.perf_counter()
            lives = pd.read_csv(path)
            peer = fitter().fit(lives.time, lives.event, entry=lives.entry)
            seconds[2].append(time.perf_counter() - start)
        ours = json.loads(output)["fits"][0]["parameters"]
        difference = max(abs(ours[name]["value"] / getattr(peer, theirs) - 1) for name, theirs in names.items())
        print(f"| {law} | {' | '.join(f'{min(times):.2f} s' for times in seconds)} | {difference:.0e} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1] if len(sys.argv) > 1 else "target/release/wearout", Path(folder) / "lives.csv")
