"""Referees maintenance models by Monte Carlo discrete-event simulation.

    >>> import wearout
    >>> wearout.run("extreme-shock", cycles=10_000, set={"a": 0.9}).optimum.analytic
    12

A scenario is a built-in name, a path, a dict shaped like the TOML, or a `Scenario`. Keywords are named as the
command's flags are. Every study takes these:

    seed, threads, confidence   as the flags
    out, format, plot, report   files to write, as the flags
    quiet                       True for no progress and no warnings
    progress                    True or False to force the bar, or a function of the work done and planned

Those of a scenario also take `set` (a dict), `n_max`, `measure`, `horizon`, `cycles`, `precision`, `engine`,
`sampling`, `simulation_only` and `max_shocks`.
"""

from . import _native
from ._errors import InputError, WearoutWarning
from ._result import Result
from ._scenario import Scenario
from ._studies import examples, expand, fit, merge, optimize, run, stress, sweep, trace, transient, validate

__version__: str = _native.VERSION
__all__ = [
    "InputError",
    "Result",
    "Scenario",
    "WearoutWarning",
    "examples",
    "expand",
    "fit",
    "merge",
    "optimize",
    "run",
    "stress",
    "sweep",
    "trace",
    "transient",
    "validate",
]
