"""The public Python API. Everything else in the package is private, and may change."""

import math
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from groundstation.analysis.report import results
from groundstation.analysis.samples import read_samples
from groundstation.analysis.study import Study, load_study
from groundstation.campaign.conditions import CLASSIC_LAWS
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.plan import DIFFERENCES_S
from groundstation.campaign.presets import Preset, load_preset, parse_laws
from groundstation.errors import GroundstationError, InputError
from groundstation.experiment.request import check_asked_for, make_request
from groundstation.experiment.runner import Runner
from groundstation.experiment.virtual_drone import (
    VIRTUAL_URI,
    Server,
    campaign_vehicle,
    check_same_vehicle,
    drone_for,
    embedded_drone,
    reachable,
)
from groundstation.limits import MASSES_KG, MOST_SEED, MOST_THROWS, MOST_WIND_M_S, SPEEDS
from groundstation.link.drone import Identity
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.vehicle_file import load_vehicle
from groundstation.station.calibrating import calibrate, each_instruction_once
from groundstation.station.life import Step
from groundstation.station.station import UNCONFIRMED_STOP, Station
from groundstation.station.view import View
from groundstation.studies.forecast import forecast, shape_notes
from groundstation.studies.replay import with_replays
from groundstation.studies.throws import compare_on_throws, vehicle_and_preset

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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

_Folder = str | PathLike[str]
_PATIENCE_S, _SILENT_WAIT_S = 600.0, 20.0
_VIRTUAL_SPEED = 20.0


@dataclass(frozen=True)
class Comparison:
    """`summary` and `pairs` have the columns of summary.csv and comparison.csv."""

    summary: pd.DataFrame
    pairs: pd.DataFrame
    conclusion: str
    notes: tuple[str, ...] = ()  # each setting in which groups differ, and what was not replayed
    methods: str = ""


def _study(campaigns: Sequence[_Folder], pool: bool = False) -> Study:
    study = load_study([Path(folder) for folder in campaigns], pool)
    for problem in study.damaged:
        warnings.warn(f"A trial is left out: {problem}", stacklevel=3)
    return study


def load_trials(*campaigns: _Folder) -> pd.DataFrame:
    """One row a trial, with the columns of an exported trials.csv."""
    table = pd.DataFrame(results.trial_rows(_study(campaigns)), columns=list(results.TRIAL_COLUMNS))
    return table.assign(outcome=table["outcome"].map(str))


def load_samples(campaign: _Folder, trial: int) -> pd.DataFrame:
    """One trial's samples.csv."""
    return read_samples(read_campaign(Path(campaign)).trial(trial).samples_path)


def compare_laws(*campaigns: _Folder, pool: bool = False, run_own_laws: bool = False) -> Comparison:
    """`pool` merges a law's trials across settings and vehicles, but never simulated with real.

    Only `run_own_laws=True` compiles and runs a campaign's C, to replay the throws with it.
    """
    tables = results.tabulate(with_replays(_study(campaigns, pool), run_own_laws is True))
    return Comparison(
        pd.DataFrame(tables.summary, columns=list(results.SUMMARY_COLUMNS)),
        pd.DataFrame(tables.comparison, columns=list(results.COMPARISON_COLUMNS)),
        tables.conclusion,
        tuple(tables.notes),
        tables.methods,
    )


def make_figures(
    *campaigns: _Folder, pool: bool = False, columns: int = 1, examples: Sequence[int] = (), run_own_laws: bool = False
) -> dict[str, "Figure"]:
    """The export's figures by name, to change and save. `examples` are the trials for the flight figure."""
    from groundstation.analysis.report.figures import draw_figures  # slow to import

    _check("columns", columns, 1, 2, whole=True)
    drawn = draw_figures(with_replays(_study(campaigns, pool), run_own_laws is True), columns, list(examples))
    return {name: drawing.figure for name, drawing in drawn.items()}


def _laws(laws: Sequence[str]) -> tuple[str, ...]:
    return parse_laws(laws if isinstance(laws, str) else ",".join(laws))


def _check(name: str, value: object, lowest: float, highest: float, whole: bool = False) -> None:
    if not (
        isinstance(value, Real) and (isinstance(value, Integral) or not whole) and lowest <= float(value) <= highest
    ):
        number = "a whole number" if whole else "a number"
        raise InputError(f"{name} cannot be {value!r}. Give {number} from {lowest:g} to {highest:g}.")


def _in_wind(vehicle: Vehicle, wind_m_s: float | None) -> Vehicle:
    if wind_m_s is not None:
        _check("wind_m_s", wind_m_s, 0, MOST_WIND_M_S)
    return vehicle.in_wind(wind_m_s)


def _vehicle_and_preset(
    vehicle: _Folder | None, wind_m_s: float | None, preset: _Folder | None
) -> tuple[Vehicle, Preset]:
    flown, chosen = vehicle_and_preset(
        os.fspath(vehicle) if vehicle else None, Path(preset) if preset else None, "field"
    )
    return _in_wind(flown, wind_m_s), chosen


class _Script:
    """The operator of `run_campaign`. Its stop is a KeyboardInterrupt, which the waiting runner would get at once."""

    def __init__(self, decide: Callable[[str], bool], laws: tuple[str, ...], server: Server | None) -> None:
        self._decide, self._laws, self._server = decide, laws, server
        self._warn_at_s = math.inf

    def vet(self, preset: Preset, drone: Identity) -> None:
        expected = forecast(preset, self._laws, drone.simulation)
        for caution in expected.cautions:
            warnings.warn(caution, RuntimeWarning, stacklevel=5)
        if expected.must_ask(drone.simulation):
            warnings.warn(expected.warning, RuntimeWarning, stacklevel=5)
        if not drone.simulated and threading.current_thread() is not threading.main_thread():
            warnings.warn("Ctrl-C cannot stop the drone: call this from the main thread.", RuntimeWarning, stacklevel=5)

    def may_arm(self, law: str) -> bool:
        return self._decide(law) is True

    def show(self, view: View) -> None:
        """A script shows nothing, so a wait that may be for ever is worth a warning."""
        if self._server and self._server.problem:
            raise self._server.problem
        now_s = time.monotonic()
        is_waiting = view.step in (Step.NOT_READY, Step.RECONNECTING)
        self._warn_at_s = min(self._warn_at_s, now_s + _SILENT_WAIT_S) if is_waiting else math.inf
        if now_s >= self._warn_at_s:
            self._warn_at_s = math.inf
            warnings.warn(f"Waiting for the drone. {view.problem}", RuntimeWarning, stacklevel=5)

    def hears_stop(self) -> bool:
        return True


def _close(station: Station, server: Server | None) -> None:
    if not (station.close() or (server and server.problem)):
        raise GroundstationError(UNCONFIRMED_STOP)


def run_campaign(
    uri: str,
    out: _Folder,
    *,
    may_arm: Callable[[str], bool],
    laws: Sequence[str] | None = None,
    trials: int | None = None,
    preset: _Folder | None = None,
    seed: int | None = None,
    go_live: bool = False,
    primary: Sequence[str] | None = None,
    difference_s: float | None = None,
    blind: bool | None = None,
) -> pd.DataFrame:
    """Flies or resumes a campaign over any cflib URI, or on a "virtual" drone, and returns its trials.

    `laws` are laws or the preset's conditions. `may_arm` gets the next one's name before each throw, or
    "hidden" in a blind campaign.
    Only True arms; anything else ends the run.
    Settings that the forecast finds unsafe give a RuntimeWarning before it is first asked.
    Only `go_live=True` turns a rehearsal campaign's motors on.
    """
    for name, value in (("trials", trials), ("seed", seed)):
        if value is not None and not isinstance(value, Integral):
            raise InputError(f"{name} cannot be {value!r}. Give a whole number.")
    if difference_s is not None:
        _check("difference_s", difference_s, *DIFFERENCES_S)
    order = make_request(
        Path(out),
        laws=_laws(laws) if laws else None,
        trials_per_law=trials,
        seed=seed,
        preset=load_preset(Path(preset)) if preset else None,
        go_live=go_live is True,
        primary=_laws(primary) if primary else None,
        difference_s=None if difference_s is None else float(difference_s),
        blind=None if blind is None else bool(blind),
    )
    check_asked_for(order)
    with ExitStack() as stack:
        server: Server | None = None
        if uri == VIRTUAL_URI:
            _check("seed", order.plan.seed, 0, MOST_SEED, whole=True)
            vehicle = campaign_vehicle(order.folder, order.preset)
            check_same_vehicle(order.folder, vehicle)
            server = stack.enter_context(drone_for(order, vehicle, _VIRTUAL_SPEED))
            uri = server.uri
        station = Station()
        stack.callback(_close, station, server)
        Runner(station, _Script(may_arm, order.plan.laws, server), _PATIENCE_S).run(uri, order)
    return load_trials(out)


@contextmanager
def virtual_drone(
    vehicle: _Folder = "field",
    *,
    wind_m_s: float | None = None,
    seed: int = 0,
    speed: float = 1.0,
    preset: _Folder | None = None,
) -> Iterator[str]:
    """Serves a simulated drone on loopback for as long as the `with` lasts, and gives its URI.

    It gets thrown when armed. `speed` is its clock's rate. It has the own laws of `preset` on board.
    """
    _check("seed", seed, 0, MOST_SEED, whole=True)
    _check("speed", speed, *SPEEDS)
    chosen = load_preset(Path(preset)) if preset else None
    own_laws = chosen.all_own_laws if chosen else ()
    with embedded_drone(
        _in_wind(load_vehicle(os.fspath(vehicle)), wind_m_s), int(seed), speed, own_laws=own_laws
    ) as server:
        try:
            yield server.uri
        finally:
            if server.problem:
                raise server.problem


def simulate_throws(
    laws: Sequence[str] | None = None,
    *,
    n: int = 200,
    vehicle: _Folder | None = None,
    wind_m_s: float | None = None,
    preset: _Folder | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Flies each law through the same `n` simulated throws. One row a law, with the keys of `simulate throws --json`.

    The vehicle defaults to the preset's, and else to "field". The preset defaults to the vehicle's.
    """
    _check("n", n, 1, MOST_THROWS, whole=True)
    _check("seed", seed, 0, MOST_SEED, whole=True)
    true_vehicle, chosen = _vehicle_and_preset(vehicle, wind_m_s, preset)
    names = chosen.spelled(_laws(laws) if laws else chosen.declared or CLASSIC_LAWS)
    for caution in shape_notes(chosen, names)[1]:
        warnings.warn(caution, RuntimeWarning, stacklevel=2)
    found = compare_on_throws(true_vehicle, chosen, names, int(n), int(seed))
    return pd.DataFrame([{"law": law, **summary} for law, summary in found.items()])


def calibrate_drone(uri: str, *, show: Callable[[str], object] = print) -> dict[str, float]:
    """Guides a gyro calibration, and stores it on the drone. Gives the parameters that were stored.

    `show` gets each instruction for whoever holds the drone, and then the result. It may raise to cancel.
    """
    with reachable(uri) as address:
        solution = calibrate(address, each_instruction_once(show))
    show(str(solution))
    return dict(solution.calibration)


def fit_vehicle(
    *sources: _Folder, out: _Folder, mass_kg: float | None = None, progress: Callable[[float], object] = lambda _: None
) -> pd.DataFrame:
    """Identifies the drone from campaigns or logs, and writes it as a vehicle file, with a figure beside it.

    One row a quantity; its value is NaN if the data cannot determine it. `progress` gets the share done, and may raise
    to cancel.
    """
    from groundstation.studies.fitting.fit import fit  # slow to import

    if mass_kg is not None:
        _check("mass_kg", mass_kg, *MASSES_KG)
    found = fit([Path(source) for source in sources], Path(out), mass_kg, progress)
    table = pd.DataFrame(found.findings).set_index("name")
    return table[["value", "margin", "unit"]].assign(simulated=found.simulated)


def tune_laws(
    laws: Sequence[str],
    *,
    out: _Folder,
    vehicle: _Folder | None = None,
    wind_m_s: float | None = None,
    preset: _Folder | None = None,
    settings: Sequence[str] = (),
    seed: int = 0,
    progress: Callable[[float], object] = lambda _: None,
) -> pd.DataFrame:
    """Tunes laws or the preset's conditions in simulation, and writes a preset with each as a condition.

    One row a law: its `settings`, and the columns of `simulate_throws` on throws that it was not tuned on. The defaults
    are that function's too. `progress` gets the share done, and may raise to cancel.
    """
    from groundstation.studies.tuning.tune import tune  # slow to import

    _check("seed", seed, 0, MOST_SEED, whole=True)
    flown, chosen = _vehicle_and_preset(vehicle, wind_m_s, preset)
    searched = settings.replace(",", " ").split() if isinstance(settings, str) else settings
    tuned = tune(flown, chosen, _laws(laws), Path(out), progress, searched, int(seed))
    for warning in (warning for each in tuned for warning in each.warnings):
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    rows = [{"law": each.condition.name, "settings": each.settings, **each.after.usual} for each in tuned]
    return pd.DataFrame(rows).assign(vehicle=flown.name, wind_m_s=flown.middle("wind_m_s"), simulated=True)
