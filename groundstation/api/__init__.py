"""The public Python API. The names in `__all__` keep working in every later release; all else is private.

Examples
--------
Fly a short campaign on a simulated drone, and compare its two controllers.

>>> from groundstation import api
>>> trials = api.run_campaign("virtual", "logs/first", trials=5, may_arm=lambda condition: True)
>>> print(api.compare_laws("logs/first").conclusion)
"""

from groundstation.api._flying import calibrate_drone, run_campaign, virtual_drone
from groundstation.api._results import Comparison, compare_laws, load_samples, load_trials, make_figures
from groundstation.api._simulation import fit_vehicle, simulate_throws, tune_laws
from groundstation.errors import GroundstationError, InputError

__all__ = [
    "Comparison",
    "GroundstationError",
    "InputError",
    "calibrate_drone",
    "compare_laws",
    "fit_vehicle",
    "load_samples",
    "load_trials",
    "make_figures",
    "run_campaign",
    "simulate_throws",
    "tune_laws",
    "virtual_drone",
]
