"""The public functions that talk to a drone, real or virtual."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

from groundstation.api._arguments import (
    AnyPath,
    as_integer,
    as_laws,
    as_metric,
    as_number_within,
    as_path,
    as_path_text,
    as_seed,
    as_wind,
    is_boolean,
    is_true,
    warn,
)
from groundstation.api._results import load_trials
from groundstation.campaign.plan import DIFFERENCE_RANGE_S, Plan
from groundstation.campaign.presets import load_preset
from groundstation.errors import InputError
from groundstation.experiment.calibration import make_calibration
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.objections import Objection
from groundstation.experiment.request import make_request
from groundstation.experiment.runner import Runner
from groundstation.experiment.virtual_drone import UNWATCHED_SPEED, VIRTUAL_URI, embedded_drone, reachable
from groundstation.limits import SPEED_RANGE
from groundstation.link.drone import Identity
from groundstation.sim.vehicle_file import load_vehicle
from groundstation.station.calibrating import each_instruction_once
from groundstation.station.life import Step
from groundstation.station.view import View
from groundstation.studies.forecast import Forecast

_PATIENCE_S = 600.0
_SILENT_WAIT_S = 20.0


class _Script:
    """The `Operator` of `run_campaign`. Its Stop is a KeyboardInterrupt, which the waiting runner gets at once."""

    def __init__(self, decide: Callable[[str], bool]) -> None:
        self._decide = decide
        self._warn_at_s = math.inf
        self._link_warning = ""

    def show_forecast(self, expected: Forecast, plan: Plan, drone: Identity) -> None:
        for caution in expected.cautions:
            warn(caution)
        if not drone.simulated and threading.current_thread() is not threading.main_thread():
            warn("Ctrl-C cannot stop the drone: call this from the main thread.")

    def accepts_risk(self, risk: Objection) -> bool:
        """Warn, and leave the decision to `may_arm`, or to a filter that turns the warning into an error."""
        warn(risk.detail)
        return True

    def warn(self, warning: str) -> None:
        warn(warning)

    def may_arm(self, condition: str) -> bool:
        answer = self._decide(condition)
        if not is_boolean(answer):
            warn(f"The run has ended because may_arm returned {answer!r}. Return True to arm, or False to end the run.")
        return is_true(answer)

    def show(self, view: View) -> None:
        """Warn of a poor link, and of a wait that may last for ever, as a script shows nothing else."""
        if view.link_warning and view.link_warning != self._link_warning:
            warn(view.link_warning)
        self._link_warning = view.link_warning
        if view.step not in (Step.NOT_READY, Step.RECONNECTING):
            self._warn_at_s = math.inf
            return
        now_s = time.monotonic()
        self._warn_at_s = min(self._warn_at_s, now_s + _SILENT_WAIT_S)
        if now_s >= self._warn_at_s:
            self._warn_at_s = math.inf
            warn(f"Waiting for the drone. {view.problem}")

    def hears_stop(self) -> bool:
        return True


def run_campaign(
    uri: str,
    out: AnyPath,
    *,
    may_arm: Callable[[str], bool],
    laws: Sequence[str] | None = None,
    trials: int | None = None,
    preset: AnyPath | None = None,
    seed: int | None = None,
    go_live: bool = False,
    primary: Sequence[str] | None = None,
    difference_s: float | None = None,
    blind: bool | None = None,
    metric: str | None = None,
) -> pd.DataFrame:
    """Fly a new campaign, or resume the one in a folder.

    Ctrl-C stops the motors, so call this function from the main thread. When a campaign is resumed, each argument
    that is left out keeps the campaign's own value.

    Parameters
    ----------
    uri : str
        Any cflib URI, or ``"virtual"`` for a simulated drone that runs at 20 times real time.
    out : path-like
        The campaign's folder.
    may_arm : callable
        Called before each throw with the name of its condition, or with ``"hidden"`` in a blind campaign. The drone
        is armed only if it returns True, as a Python or NumPy boolean. Any other value ends the run.
    laws : sequence of str, optional
        The control laws, or the preset's conditions, to compare. The default is the preset's conditions, or else
        ``tau_b`` and ``tau_2``.
    trials : int, optional
        The number of counted throws per controller. The default is 25.
    preset : path-like, optional
        A preset file, or the name of a shipped preset. The default is ``field``, or a simulated drone's own.
    seed : int, optional
        The seed for the order of the throws, and for the virtual drone. The default is 0, or random if `blind`.
    go_live : bool, default False
        Whether to enable the motors of a campaign that is a dry run. Only True does so.
    primary : sequence of two str, optional
        The conditions of the primary comparison. The default is the first two.
    difference_s : float, optional
        The smallest difference of interest, in seconds. The default is 0.1.
    blind : bool, optional
        Whether to hide each throw's condition until its trial is saved. The default is False.
    metric : {"stabilization", "settling", "saturated-iae"}, optional
        The primary metric, on which the verdict is reached. The default is ``"stabilization"``. Name it before the
        throws: a later change goes into the campaign's history.

    Returns
    -------
    pandas.DataFrame
        The campaign's trials, as `load_trials` returns them. They name every condition, even in a blind campaign.

    Raises
    ------
    InputError
        If an argument is wrong, or would change a campaign in a way that is not allowed. Nothing is written.
    GroundstationError
        If the drone cannot be reached or armed, or does not confirm a stop.

    Warns
    -----
    RuntimeWarning
        Before `may_arm` is first called, if simulation predicts that the gains are unsafe on a real drone, or if a
        real drone has not passed its bench check, dry run, hop and calibration. Also after 20 s of waiting for a drone
        that cannot be armed, and if `may_arm` returns something other than a boolean.
    """
    if not isinstance(uri, str):
        raise InputError(f"uri cannot be {uri!r}. Give a cflib URI or 'virtual', as a string.")
    if not callable(may_arm):
        raise InputError(f"may_arm cannot be {may_arm!r}. Give a function that returns True to arm.")
    if isinstance(blind, str):
        raise InputError(f"blind cannot be {blind!r}. Give True or False.")
    request = make_request(
        as_path("out", out),
        laws=as_laws("laws", laws),
        trials_per_law=None if trials is None else as_integer("trials", trials),
        seed=None if seed is None else as_integer("seed", seed),
        preset=load_preset(as_path("preset", preset)) if preset else None,
        go_live=is_true(go_live),
        primary=as_laws("primary", primary),
        difference_s=None
        if difference_s is None
        else as_number_within("difference_s", difference_s, *DIFFERENCE_RANGE_S),
        blind=None if blind is None else bool(blind),
        metric=as_metric(metric),
    )
    if uri == VIRTUAL_URI:
        as_seed(request.plan.seed)  # The simulator takes fewer seeds than the shuffling does.
    for warning in request.warnings:
        warn(warning, UserWarning)
    with Experiment(UNWATCHED_SPEED) as experiment:
        Runner(experiment, _Script(may_arm), _PATIENCE_S).run(uri, request)
    return load_trials(out)


@contextmanager
def virtual_drone(
    vehicle: AnyPath = "field",
    *,
    wind_m_s: float | None = None,
    seed: int = 0,
    speed: float = 1.0,
    preset: AnyPath | None = None,
) -> Iterator[str]:
    """Serve a simulated drone on loopback for the duration of a ``with`` block. It is thrown whenever it is armed.

    Parameters
    ----------
    vehicle : path-like, default "field"
        ``"field"``, ``"harsh"``, ``"paper"``, ``"stock"`` or a vehicle file.
    wind_m_s : float, optional
        The mean wind speed, with gusts. The default is the vehicle's own.
    seed : int, default 0
        The seed for the drone and its throws.
    speed : float, default 1.0
        The rate of the drone's clock relative to real time, from 0.1 to 1000.
    preset : path-like, optional
        A preset whose C control laws are put on board.

    Yields
    ------
    str
        The drone's URI, for `run_campaign`, `calibrate_drone` or cflib.

    Raises
    ------
    InputError
        If an argument is wrong.
    GroundstationError
        At the end of the block, if a C control law crashed or hung.
    """
    seed = as_seed(seed)
    speed = as_number_within("speed", speed, *SPEED_RANGE)
    own_laws = load_preset(as_path("preset", preset)).all_own_laws if preset else ()
    true_vehicle = load_vehicle(as_path_text("vehicle", vehicle)).in_wind(as_wind(wind_m_s))
    with embedded_drone(true_vehicle, seed, speed, own_laws=own_laws) as server:
        try:
            yield server.uri
        finally:
            if server.problem:
                raise server.problem


def calibrate_drone(uri: str, *, show: Callable[[str], object] = print) -> dict[str, float]:
    """Guide a calibration of the gyro, and store the result on the drone. The motors stay off.

    Parameters
    ----------
    uri : str
        Any cflib URI, or ``"virtual"``.
    show : callable, default print
        Called with each instruction for whoever holds the drone, and then with the result. It may raise an exception
        to cancel.

    Returns
    -------
    dict of str to float
        The onboard parameters that were stored.

    Raises
    ------
    GroundstationError
        If the drone cannot be reached, or the turns do not determine the calibration well enough.
    """
    with reachable(uri) as address:
        solution, warning = make_calibration(address, each_instruction_once(show))
    if warning:
        warn(warning)
    show(str(solution))
    return dict(solution.calibration)
