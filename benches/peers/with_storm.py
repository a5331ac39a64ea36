"""Times the exact solver beside Storm, with its default settings and with those that give it as many right digits.

Our time is that of the whole command. Storm's is to build and check the chain, without Python's start.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import stormpy
from stormpy import environments

MODELS = Path("benches/models")
# The seconds after which Storm is stopped, and those within which a run is tried three times.
PATIENCE, SHORT = 100, 2


@dataclass
class Case:
    model: str
    setting: str
    flags: str
    constants: dict[str, str]
    query: str
    # The quickest of Storm's methods that was found to come within our stated error.
    method: str


def cases() -> list[Case]:
    found = []
    for size in [16, 64, 128]:
        setting, constants = f"W={size}", {"SIZE": str(size)}
        found.append(Case("cluster", setting, "--measure availability", constants, 'LRA=? ["up"]', "native"))
        flags = "--measure fallen --horizon 2000"
        found.append(Case("cluster", setting, flags, constants, 'P=? [F<=2000 "fallen"]', "unsound"))
    for overhauls in [0, 1]:
        constants = {"SIZE": "316", "OVERHAULS": "true" if overhauls else "false"}
        query = "T=? [F repairs = 316]"
        found.append(
            Case("wearing-fleet", f"overhauls={overhauls}", "--measure cycle-length", constants, query, "sound")
        )
    return found


def ours(model: str, setting: str, flags: str) -> tuple[float, Any, float]:
    """The seconds, the row, and the megabytes."""
    command = [sys.argv[1], "run", str(MODELS / f"{model}.toml"), "--set", setting, *flags.split()]
    start = time.perf_counter()
    with subprocess.Popen([*command, "--cycles", "2", "--format", "json", "-q"], stdout=subprocess.PIPE) as process:
        output = process.stdout.read() if process.stdout else b""
        usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - start, json.loads(output)["rows"][0], usage.ru_maxrss / 1024


def check(case: Case, method: str) -> tuple[float, float, int]:
    """The seconds that Storm takes by this method, its value, and its states."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    environment = environments.sound() if method in ("default", "sound") else environments.Environment()
    if method == "native":
        environment.solver().set_linear_equation_solver_type(environments.EquationSolverType.NATIVE)
    if method != "default":
        environment.solver().native().precision = stormpy.Rational("1/1000000000000")
    text = (MODELS / f"{case.model}.prism").read_text()
    for name, value in case.constants.items():
        text = text.replace(name, value)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.prism")
        path.write_text(text)
        start = time.perf_counter()
        program = stormpy.parse_prism_program(path, prism_compatibility=True)
    query = stormpy.parse_properties(case.query, program)
    model = stormpy.build_model(program, query)
    result = stormpy.model_checking(model, query[0], only_initial_states=True, environment=environment)
    return time.perf_counter() - start, float(result[next(iter(model.initial_states))]), model.nr_states


def storm(case: Case, method: str, row: Any) -> str:
    with multiprocessing.Pool(1) as pool:
        try:
            runs = [pool.apply_async(check, (case, method)).get(PATIENCE)]
        except multiprocessing.TimeoutError:
            return f"over {PATIENCE} s"
        runs += [pool.apply(check, (case, method)) for _ in range(2 if runs[0][0] < SHORT else 0)]
    seconds, value, states = min(runs)
    difference = abs(value - row["analytic"])
    if difference > (1e-5 * value if method == "default" else row["analytic_error"]):
        sys.exit(f"Storm's {value} is not our {row['analytic']} for {case}")
    return f"{seconds:.2f} s, off by {difference / value:.0e}, {states:,} states"


def main() -> None:
    for case in cases():
        runs = [ours(case.model, case.setting, case.flags)]
        runs += [ours(case.model, case.setting, case.flags) for _ in range(2 if runs[0][0] < SHORT else 0)]
        seconds, row, megabytes = min(runs, key=lambda run: run[0])
        print(
            f"\n{case.model} {case.setting} {case.flags}: {row['analytic']:.12g} in {seconds:.2f} s, {megabytes:.0f} MB"
        )
        for method in [case.method, "default"]:
            print(f"  Storm, {method}: {storm(case, method, row)}", flush=True)
    seconds, row, megabytes = ours("cluster", "W=288", "--measure availability")
    print(f"\ncluster W=288, over 3,000,000 states: {row['analytic']:.12g} in {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
