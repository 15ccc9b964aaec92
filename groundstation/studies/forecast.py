"""What to expect of a preset on a real drone, before throwing with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import median

import numpy as np

from groundstation.campaign.presets import Preset
from groundstation.control.laws import ERROR_SIZE, Gains
from groundstation.control.lyapunov import conditions_hold, largest_c
from groundstation.control.margins import Loop, phase_margin_deg
from groundstation.errors import GroundstationError
from groundstation.sim.vehicle import IDEALISED, Range, Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import fly_throw, summarize

_THROWS, _MOST_FAILED, _MOST_HARD = 40, 8, 4
_WIND_M_S = Range(0, 3)
_MASS_DOUBT = 0.05
_THIN_MARGIN_DEG = 15
_Settings = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Forecast:
    lines: tuple[str, ...]
    warning: str = ""  # empty unless the settings are unsafe on a real drone
    harmless_on: str | None = None  # an idealised virtual drone that copes with them all the same

    def must_ask(self, simulation: str) -> bool:
        """Whether the drone that calls itself so may be armed only once the operator accepts the warning."""
        return bool(self.warning) and simulation != self.harmless_on


def _field_vehicle(settings: dict[str, float]) -> Vehicle:
    """`field`, with what the operator can know of the drone taken from the preset."""
    mass_kg = settings["mass"]
    return shipped_vehicle("field").changed(
        mass_kg=Range((1 - _MASS_DOUBT) * mass_kg, (1 + _MASS_DOUBT) * mass_kg),
        arm_m=settings["armLength"],
        full_thrust_n=settings["maxThrust"],
        yaw_lever_m=settings["yawLever"],
        wind_m_s=_WIND_M_S,
    )


def margins_deg(preset: Preset) -> list[float]:
    """Of the paper's laws in roll, on each of a sample of `field` drones."""
    settings = dict(preset.settings)
    vehicle, rng = _field_vehicle(settings), np.random.default_rng(0)
    loops = (
        Loop(
            effectiveness=float(np.mean(drone["motor_strength"])) * settings["jxx"] / drone["inertia_kg_m2"][0],
            rotor_lag_s=drone["rotor_lag_s"] * (1 + drone["rotor_slowing"]) / 2,
            delay_s=drone["loop_delay_s"],
            boost=settings["rotorBoost"],
            assumed_lag_s=settings["rotorLag"],
        )
        for drone in (vehicle.draw(rng) for _ in range(_THROWS))
    )
    return [phase_margin_deg(Gains(settings["kTheta"], settings["kOmega"]), loop) for loop in loops]


def _theory(preset: Preset, margins: list[float]) -> list[str]:
    gains = Gains(preset.settings["kTheta"], preset.settings["kOmega"])
    bound, least_deg = largest_c(gains), min(margins)
    verdict = "unstable" if least_deg <= 0 else "expect ringing" if least_deg < _THIN_MARGIN_DEG else "well damped"
    return [
        f"Lyapunov condition: {'holds' if conditions_hold(gains, bound / 2) else 'fails'} for c < "
        f"{bound:.2g} (ideal torques).",
        f"Phase margin in tilt on field drones: usually {median(margins):.0f}°; at worst {least_deg:.0f}°, {verdict}.",
    ]


@lru_cache(maxsize=32)
def _flown(settings: _Settings, idealised: str | None) -> dict[str, float]:
    vehicle = shipped_vehicle(idealised) if idealised else _field_vehicle(dict(settings))
    return summarize([fly_throw(vehicle, dict(settings), 0, number) for number in range(_THROWS)])


def _fly(preset: Preset, laws: Sequence[str], idealised: str | None = None) -> dict[str, dict[str, float]]:
    return {law: _flown(tuple(preset.with_law(law).settings.items()), idealised) for law in laws}


def _dangers(flown: dict[str, dict[str, float]]) -> list[str]:
    return [
        f"{law} fails {_THROWS - found['recovered']} of {_THROWS} throws and lands {found['hard_landings']} hard"
        for law, found in flown.items()
        if _THROWS - found["recovered"] > _MOST_FAILED or found["hard_landings"] > _MOST_HARD
    ]


def _warning(why: str) -> str:
    return f"These settings are UNSAFE on a real drone: {why}. The field preset is tuned for one."


def forecast(preset: Preset, laws: Sequence[str], simulation: str = "") -> Forecast:
    """Takes about 0.5 s a law. `simulation` is what a virtual drone says that it is, and empty for a real one."""
    if preset.settings["rehearsal"]:
        return Forecast(("This is a rehearsal: the motors stay at zero.",))
    margins = margins_deg(preset) if any(law in ERROR_SIZE for law in laws) else []
    lines = _theory(preset, margins) if margins else []
    if "tau_sat" in laws:
        lines.append("tau_sat is ours, not the paper's, and is tested in simulation only.")
    try:
        flown = _fly(preset, laws)
    except GroundstationError:
        lines.append("No simulated prediction: the simulator is not built. See `groundstation doctor`.")
        unstable = bool(margins) and min(margins) <= 0
        return Forecast(tuple(lines), _warning("they leave no phase margin") if unstable else "")

    for law, found in flown.items():
        mean = f", mean {found['mean_s']:.2f} s" if found["recovered"] else ""
        lines.append(f"Simulated {law}: recovers {found['recovered']} of {_THROWS}{mean}.")
    dangers = _dangers(flown)
    # An idealised virtual drone is there to fly the paper's gains, so it is judged by itself.
    harmless = dangers and simulation in IDEALISED and not _dangers(_fly(preset, laws, simulation))
    warning = _warning(f"in simulation, {'; '.join(dangers)}") if dangers else ""
    return Forecast(tuple(lines), warning, simulation if harmless else None)
