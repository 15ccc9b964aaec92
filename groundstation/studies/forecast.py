"""What to expect of a preset before throwing with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from groundstation.control.laws import ERROR_SIZE, Gains
from groundstation.control.lyapunov import conditions_hold, largest_c
from groundstation.control.margins import phase_margin_deg
from groundstation.errors import GroundstationError
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import fly_throw
from groundstation.trials.presets import Preset

_THROWS = 30
_LEAST_RECOVERED = 27
_THIN_MARGIN_DEG = 15


@dataclass(frozen=True)
class Forecast:
    lines: tuple[str, ...]
    warning: str  # empty unless a law crashes in simulation


def _theory(preset: Preset) -> list[str]:
    gains, lag_s = Gains(preset.settings["kTheta"], preset.settings["kOmega"]), preset.settings["rotorLag"]
    bound, margin_deg = largest_c(gains), phase_margin_deg(gains, lag_s)
    verdict = "unstable" if margin_deg <= 0 else "expect ringing" if margin_deg < _THIN_MARGIN_DEG else "well damped"
    return [
        f"Lyapunov condition: {'holds' if conditions_hold(gains, bound / 2) else 'fails'} for c < "
        f"{bound:.2g} (ideal torques).",
        f"Phase margin with {1000 * lag_s:g} ms of rotor lag: {margin_deg:.0f}°, {verdict}.",
    ]


def forecast(preset: Preset, laws: Sequence[str]) -> Forecast:
    """Takes about 0.2 s a law. The true vehicle is the preset's named one, whatever its settings assume."""
    lines = _theory(preset) if any(law in ERROR_SIZE for law in laws) else []
    if "tau_sat" in laws:
        lines.append("tau_sat is ours, not the paper's, and is tested in simulation only.")
    crashing = []
    for law in laws:
        settings = {**preset.with_law(law).settings, "rehearsal": 0}
        try:
            results = [fly_throw(shipped_vehicle(preset.vehicle), settings, 0, number) for number in range(_THROWS)]
        except GroundstationError:
            return Forecast(
                (*lines, "No simulated prediction: the simulator is not built. See `groundstation doctor`."),
                "",
            )
        times_s = [result.stabilization_s for result in results if result.recovered]
        mean = f", mean {fmean(times_s):.2f} s" if times_s else ""
        lines.append(f"Simulated {law}: recovers {len(times_s)} of {_THROWS}{mean}.")
        if len(times_s) < _LEAST_RECOVERED:
            crashing.append(f"{law} fails {_THROWS - len(times_s)} of {_THROWS} throws")
    return Forecast(tuple(lines), f"These settings crash in simulation: {', '.join(crashing)}." if crashing else "")
