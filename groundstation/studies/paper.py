"""Reproduces the paper's simulation study: stabilization time against starting angle, with ideal torques."""

import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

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
from groundstation.files.manifest import draft_folder
from groundstation.onboard.binding import latched_config, native
from groundstation.studies.result_files import OnNotice, check_main_file, publish_result

START_DEG = np.arange(1, 360)
_STEP_S = 1e-4
_DURATION_S = 2.0
_JUST_BELOW_THRESHOLD_DEG = crossing.THRESHOLD_DEG - 1e-9
_EXAMPLE_DEG = 300  # the start whose curves and times the paper shows
_EXAMPLE_INDEX = START_DEG.tolist().index(_EXAMPLE_DEG)
_PUBLISHED_S = {"tau_b": 0.80, "tau_1": 0.58, "tau_2": 0.61}
_STEPS_PER_DRAWN_POINT = 20
_PANELS = 3
_TABLE_NAME = "sweep.csv"
_TABLE_OPENING = "theta0_deg,tau_b_s,tau_1_s,tau_2_s"


class _Recovery(NamedTuple):
    """The attitude error Θ_e against time."""

    time_s: Floats
    angle_deg: Floats


def _starting_attitudes() -> Floats:
    """Return an attitude for each of `START_DEG`, about a random axis that is the same for every law."""
    axes = np.random.default_rng(0).normal(size=(len(START_DEG), 3))
    return quat.from_axis_angle(axes, np.radians(START_DEG))


def _fly(law: str, q: Floats, stop_deg: float) -> _Recovery:
    """Fly from rest at the attitude `q`, until the error falls to `stop_deg` or the time is up."""
    config = latched_config(vehicle_preset("paper").settings_for(law))
    angle_rad = np.empty(round(_DURATION_S / _STEP_S) + 1)
    buffer = native().ffi.from_buffer("double[]", angle_rad)
    steps = native().lib.ideal_fly(config, list(q), _STEP_S, np.radians(stop_deg), len(angle_rad), buffer)
    return _Recovery(np.arange(steps) * _STEP_S, np.degrees(angle_rad[:steps]))


def _stabilization_time_s(law: str, q: Floats) -> float | None:
    time_s, angle_deg = _fly(law, q, _JUST_BELOW_THRESHOLD_DEG)
    return crossing.crossing_time_s(time_s, angle_deg, crossing.first_below(angle_deg))


def sweep() -> dict[str, Floats]:
    """Return each law's stabilization time from each of `START_DEG`."""
    attitudes = _starting_attitudes()
    times_s = {}
    for law in ERROR_SIZE:
        times_s[law] = np.array([_stabilization_time_s(law, q) for q in attitudes], dtype=np.float64)
    return times_s


def _draw(times_s: dict[str, Floats], panels: list[Axes]) -> None:
    """Draw the sweep, and then the error and its size ‖p‖ during the paper's example."""
    sweep_panel, angle_panel, size_panel = panels
    example_q = _starting_attitudes()[_EXAMPLE_INDEX]
    for law, line_style in zip(times_s, LINE_STYLES, strict=False):
        example = _fly(law, example_q, stop_deg=0)
        time_s = example.time_s[::_STEPS_PER_DRAWN_POINT]
        angle_deg = example.angle_deg[::_STEPS_PER_DRAWN_POINT]
        error_size = ERROR_SIZE[law](np.radians(angle_deg))
        colour = colour_of(law)
        sweep_panel.plot(START_DEG, times_s[law], line_style, color=colour, label=law)
        angle_panel.plot(time_s, angle_deg, line_style, color=colour, label=law)
        size_panel.plot(time_s, error_size, line_style, color=colour, label=law)

    sweep_panel.set(title="(a) From rest, with ideal torques", xlim=(0, 360), xticks=range(0, 361, 60))
    sweep_panel.set(xlabel="Starting angle (°)", ylabel="Stabilization time (s)")
    sweep_panel.legend()
    angle_panel.set(title=f"(b) From {_EXAMPLE_DEG}°", xlim=(0, _DURATION_S), xlabel="Time (s)", ylabel=f"{THETA} (°)")
    mark_threshold(angle_panel)
    size_panel.set(title="(c) The same runs", xlim=(0, _DURATION_S), xlabel="Time (s)", ylabel=P_NORM)
    for panel in panels:
        panel.set_ylim(bottom=0)


def _write_table(times_s: dict[str, Floats], path: Path) -> None:
    rows = []
    for index, start_deg in enumerate(START_DEG.tolist()):
        row: dict[str, float] = {"theta0_deg": start_deg}
        for law, times in times_s.items():
            row[f"{law}_s"] = float(times[index])
        rows.append(row)
    write_rows(path, list(rows[0]), rows)


def write_sweep(folder: Path, on_notice: OnNotice = warnings.warn) -> dict[str, Floats]:
    """Run the sweep, write its table and figure into the folder, and return its times.

    `on_notice` is told of any file that was moved, or written under another name.
    """
    table = folder / _TABLE_NAME
    try:
        check_main_file(table, _TABLE_OPENING)
        times_s = sweep()
        with draft_folder() as drafts:
            _write_table(times_s, drafts / _TABLE_NAME)
            save_figure(drafts / "sweep", _PANELS, True, partial(_draw, times_s))
            publish_result(drafts, table, _TABLE_OPENING, on_notice)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
    return times_s


def published_against_computed(times_s: dict[str, Floats]) -> list[tuple[str, str, str]]:
    """Return a table's rows: the name of each figure that the paper gives, its published value, and ours."""
    rows = []
    for law, published_s in _PUBLISHED_S.items():
        computed_s = times_s[law][_EXAMPLE_INDEX]
        rows.append((f"{law} from {_EXAMPLE_DEG}°", f"{published_s:.2f} s", f"{computed_s:.4f} s"))
    for law in ("tau_1", "tau_2"):
        is_at_most_twice_as_slow = times_s["tau_b"] <= 2 * times_s[law]
        twice_as_slow_from_deg = START_DEG[is_at_most_twice_as_slow][-1] + 1
        rows.append((f"tau_b over twice as slow as {law}", "above 350°", f"from {twice_as_slow_from_deg}°"))
    return rows
