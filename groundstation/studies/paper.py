"""The paper's simulation study: stabilization time against starting angle, with ideal torques."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from groundstation.analysis.colours import colour_of
from groundstation.analysis.report.print_style import LINE_STYLES, P_NORM, THETA, mark_threshold, save_figure
from groundstation.campaign.presets import vehicle_preset
from groundstation.control import crossing
from groundstation.control import quaternions as quat
from groundstation.control.laws import ERROR_SIZE
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.files.csv_writing import write_rows
from groundstation.onboard.binding import latched_config, native

START_DEG = np.arange(1, 360)
STEP_S = 1e-4
_LIMIT_S = 2.0
_SHOWN_DEG = 300
_PUBLISHED_S = {"tau_b": 0.80, "tau_1": 0.58, "tau_2": 0.61}


def starting_attitudes() -> Floats:
    """A random axis for each angle, the same for every law."""
    return quat.from_axis_angle(np.random.default_rng(0).normal(size=(len(START_DEG), 3)), np.radians(START_DEG))


def _fly(law: str, q: Floats, stop_deg: float) -> tuple[Floats, Floats]:
    """Time, and Θ_e in degrees."""
    config = latched_config(vehicle_preset("paper").settings_for(law))
    angle_rad = np.empty(round(_LIMIT_S / STEP_S) + 1)
    buffer = native().ffi.from_buffer("double[]", angle_rad)
    count = native().lib.ideal_fly(config, list(q), STEP_S, np.radians(stop_deg), len(angle_rad), buffer)
    return np.arange(count) * STEP_S, np.degrees(angle_rad[:count])


def sweep() -> dict[str, Floats]:
    """Each law's stabilization time for each of START_DEG."""

    def time_s(law: str, q: Floats) -> float | None:
        clock_s, angle_deg = _fly(law, q, crossing.THRESHOLD_DEG - 1e-9)
        return crossing.crossing_time_s(clock_s, angle_deg, crossing.first_below(angle_deg))

    return {law: np.array([time_s(law, q) for q in starting_attitudes()], dtype=np.float64) for law in ERROR_SIZE}


def _draw(times_s: dict[str, Floats], panels: list[Axes]) -> None:
    for (law, times), line in zip(times_s.items(), LINE_STYLES, strict=False):
        clock_s, angle_deg = (values[::20] for values in _fly(law, starting_attitudes()[_SHOWN_DEG - 1], 0))
        curves = ((START_DEG, times), (clock_s, angle_deg), (clock_s, ERROR_SIZE[law](np.radians(angle_deg))))
        for axes, (x, y) in zip(panels, curves, strict=True):
            axes.plot(x, y, line, color=colour_of(law), label=law)
    panels[0].set(title="(a) From rest, with ideal torques", xlim=(0, 360), xticks=range(0, 361, 60))
    panels[0].set(xlabel="Starting angle (°)", ylabel="Stabilization time (s)")
    panels[0].legend()
    panels[1].set(title=f"(b) From {_SHOWN_DEG}°", xlim=(0, _LIMIT_S), xlabel="Time (s)", ylabel=f"{THETA} (°)")
    panels[2].set(title="(c) The same runs", xlim=(0, _LIMIT_S), xlabel="Time (s)", ylabel=P_NORM)
    mark_threshold(panels[1])
    for axes in panels:
        axes.set_ylim(bottom=0)


def write_sweep(folder: Path) -> dict[str, Floats]:
    times_s = sweep()
    columns = {"theta0_deg": START_DEG.tolist()} | {f"{law}_s": times.tolist() for law, times in times_s.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        write_rows(folder / "sweep.csv", list(columns), rows)
        save_figure(folder / "sweep", 3, True, partial(_draw, times_s))
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
    return times_s


def published_against_computed(times_s: dict[str, Floats]) -> list[tuple[str, str, str]]:
    rows = [
        (f"{law} from {_SHOWN_DEG}°", f"{published_s:.2f} s", f"{times_s[law][_SHOWN_DEG - 1]:.4f} s")
        for law, published_s in _PUBLISHED_S.items()
    ]
    for law in ("tau_1", "tau_2"):
        last_not_twice = START_DEG[times_s["tau_b"] <= 2 * times_s[law]][-1]
        rows.append((f"tau_b over twice as slow as {law}", "above 350°", f"from {last_not_twice + 1}°"))
    return rows
