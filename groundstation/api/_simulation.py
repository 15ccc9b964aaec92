"""The public functions that simulate throws, identify a drone and tune controllers."""

from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from groundstation.api._arguments import (
    AnyPath,
    as_integer_within,
    as_laws,
    as_number,
    as_path,
    as_path_text,
    as_paths,
    as_seed,
    as_wind,
    warn,
)
from groundstation.campaign.conditions import CLASSIC_LAWS
from groundstation.campaign.presets import Preset
from groundstation.errors import InputError
from groundstation.limits import MAX_THROWS
from groundstation.sim.vehicle import Vehicle
from groundstation.studies.forecast import shape_notes
from groundstation.studies.throws import compare_on_throws, vehicle_and_preset


def _vehicle_and_preset(
    vehicle: AnyPath | None, wind_m_s: float | None, preset: AnyPath | None
) -> tuple[Vehicle, Preset]:
    vehicle_name = as_path_text("vehicle", vehicle) if vehicle else None
    preset_path = as_path("preset", preset) if preset else None
    true_vehicle, loaded_preset = vehicle_and_preset(vehicle_name, preset_path, "field")
    return true_vehicle.in_wind(as_wind(wind_m_s)), loaded_preset


def simulate_throws(
    laws: Sequence[str] | None = None,
    *,
    n: int = 200,
    vehicle: AnyPath | None = None,
    wind_m_s: float | None = None,
    preset: AnyPath | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Fly each controller through the same simulated throws.

    Parameters
    ----------
    laws : sequence of str, optional
        The control laws, or the preset's conditions. The default is the preset's conditions, or else the four
        ``tau`` laws.
    n : int, default 200
        The number of throws per controller.
    vehicle : path-like, optional
        ``"field"``, ``"harsh"``, ``"paper"``, ``"stock"`` or a vehicle file.
        The default is the preset's, or else ``"field"``.
    wind_m_s : float, optional
        The mean wind speed, with gusts. The default is the vehicle's own.
    preset : path-like, optional
        A preset file, or the name of a shipped preset. The default is the vehicle's.
    seed : int, default 0
        The seed for the drones and the throws.

    Returns
    -------
    pandas.DataFrame
        One row for each controller. The columns are the keys of ``groundstation simulate throws --json``.

    Raises
    ------
    InputError
        If an argument is wrong.

    Warns
    -----
    RuntimeWarning
        If a formula does not meet the stability conditions, or varies too quickly for the onboard table.
    """
    count = as_integer_within("n", n, 1, MAX_THROWS)
    seed = as_seed(seed)
    true_vehicle, loaded_preset = _vehicle_and_preset(vehicle, wind_m_s, preset)
    names = loaded_preset.spelled(as_laws("laws", laws) or loaded_preset.declared or CLASSIC_LAWS)
    _, cautions = shape_notes(loaded_preset, names)
    for caution in cautions:
        warn(caution)
    summaries = compare_on_throws(true_vehicle, loaded_preset, names, count, seed)
    return pd.DataFrame([{"law": law, **summary} for law, summary in summaries.items()])


def fit_vehicle(
    *sources: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    mass_kg: float | None = None,
    progress: Callable[[float], object] = lambda _: None,
) -> pd.DataFrame:
    """Identify a drone from its flights, and write the model as a vehicle file with a figure beside it.

    Parameters
    ----------
    *sources : path-like, or list of path-like
        Campaigns' folders, or logs that hold the motor commands and the gyro's readings.
    out : path-like
        The vehicle file to write.
    mass_kg : float, optional
        The drone's mass. The default is that of the campaign's preset.
    progress : callable, optional
        Called with the fraction that is done. It may raise an exception to cancel.

    Returns
    -------
    pandas.DataFrame
        One row for each quantity, with its ``value``, ``margin`` and ``unit``, and whether the data were
        ``simulated``. A value is NaN if the data do not determine it.

    Raises
    ------
    InputError
        If an argument is wrong, or the sources hold no usable flight.
    """
    from groundstation.studies.fitting.fit import fit  # Matplotlib is slow to import.

    if mass_kg is not None:
        mass_kg = as_number("mass_kg", mass_kg)
    fitted = fit(as_paths("A source", sources), as_path("out", out), mass_kg, progress)
    table = pd.DataFrame(fitted.findings).set_index("name")
    return table[["value", "margin", "unit"]].assign(simulated=fitted.simulated)


def tune_laws(
    laws: Sequence[str],
    *,
    out: AnyPath,
    vehicle: AnyPath | None = None,
    wind_m_s: float | None = None,
    preset: AnyPath | None = None,
    settings: Sequence[str] = (),
    seed: int = 0,
    progress: Callable[[float], object] = lambda _: None,
) -> pd.DataFrame:
    """Tune controllers in simulation, each with the same effort, and write a preset with each as a condition.

    Parameters
    ----------
    laws : sequence of str
        The control laws, or the preset's conditions, to tune.
    out : path-like
        The preset file to write.
    vehicle, wind_m_s, preset, seed : optional
        As for `simulate_throws`. The search starts from the preset's gains.
    settings : sequence of str, optional
        The parameters to search. The default is all of each controller's gains.
    progress : callable, optional
        Called with the fraction that is done. It may raise an exception to cancel.

    Returns
    -------
    pandas.DataFrame
        One row for each controller, with its tuned ``settings`` and the columns of `simulate_throws` on held-out
        throws.

    Raises
    ------
    InputError
        If an argument is wrong.

    Warns
    -----
    RuntimeWarning
        If a tuned controller is in doubt, for example because it is unsafe in a stronger wind.
    """
    from groundstation.studies.tuning.tune import tune  # CMA-ES is slow to import.

    seed = as_seed(seed)
    true_vehicle, loaded_preset = _vehicle_and_preset(vehicle, wind_m_s, preset)
    names = as_laws("laws", laws)
    if names is None:
        raise InputError("No controller was named. Give a list of names, such as ['tau_b', 'tau_2'].")
    rows = []
    for result in tune(true_vehicle, loaded_preset, names, as_path("out", out), progress, settings, seed):
        for warning in result.warnings:
            warn(warning)
        rows.append({"law": result.condition.name, "settings": result.settings, **result.after.usual})
    table = pd.DataFrame(rows)
    return table.assign(vehicle=true_vehicle.name, wind_m_s=true_vehicle.middle("wind_m_s"), simulated=True)
