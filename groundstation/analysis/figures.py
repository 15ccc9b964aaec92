"""A study's printed figures."""

import textwrap
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from groundstation.analysis import statistics
from groundstation.analysis.print_style import LINE_STYLES, P_NORM, THETA, mark_threshold, plain, save_figure
from groundstation.analysis.study import Group, Measured, Study
from groundstation.campaign.conditions import error_size
from groundstation.campaign.scoring import Outcome

_MARKERS = "os^Dv<>"
_START_SCALE = np.array([45.0, 4.0])  # degrees and rad/s that count as equally unlike


def similar_throws(groups: list[Group]) -> list[Measured]:
    """One recovery a group, with the most alike starts. The times play no part in the choice."""
    starts = [np.column_stack([group.of_recoveries("theta0_deg"), group.starts[:, 1]]) for group in groups]
    starts = [np.nan_to_num(start / _START_SCALE) for start in starts]
    distances = [np.linalg.norm(starts[0][:, None] - other[None], axis=2) for other in starts]
    anchor = int(np.argmin(sum(distance.min(axis=1) for distance in distances)))
    return [group.recoveries[int(distance[anchor].argmin())] for group, distance in zip(groups, distances, strict=True)]


def _name(group: Group, width: int = 44) -> str:
    return plain(textwrap.fill(group.label, width))


def _angle_axes(axes: Axes, study: Study, title: str) -> None:
    name = "Tilt" if study.angle_name == "tilt" else THETA
    axes.set(xlim=(0, study.plot_span_s), xlabel="Time (s)", ylabel=f"{name} (°)", title=title)
    axes.set_ylim(bottom=0)
    mark_threshold(axes)


def _draw_times(axes: Axes, study: Study) -> None:
    for place, group in enumerate(study.groups):
        times, summary = group.times_s, statistics.spread(group.times_s)
        jitter = np.random.default_rng(0).uniform(-0.13, 0.13, len(times))
        axes.plot(
            place - 0.1 + jitter,
            times,
            "o",
            color=group.colour,
            markersize=2.5,
            alpha=0.55,
            markeredgewidth=0,
        )
        axes.errorbar(
            place + 0.18,
            summary.mean_s,
            summary.sem_s,
            fmt="s",
            color=group.colour,
            markersize=3.5,
            capsize=3,
        )
    labels = [
        f"{_name(group, 48 // len(study.groups))}\n{len(group.times_s)} of "
        f"{len(group.times_s) + len(group.having(Outcome.FAILED))}"
        for group in study.groups
    ]
    axes.set_xticks(range(len(labels)), labels)
    axes.set(xlim=(-0.6, len(labels) - 0.4), ylabel="Stabilization time (s)", title="(c) Recoveries, mean and SEM")
    axes.set_ylim(bottom=0)


def _draw_flight(study: Study, groups: list[Group], panels: list[Axes]) -> None:
    for place, (group, throw) in enumerate(zip(groups, similar_throws(groups), strict=True)):
        style, colour = LINE_STYLES[place % len(LINE_STYLES)], group.colour
        label = f"{_name(group)}, trial {throw.trial.number}: {throw.trial.stabilization_s:.2f} s"
        time_s, theta_deg = throw.time_s[throw.time_s >= 0], throw.theta_deg[throw.time_s >= 0]
        panels[0].plot(time_s, theta_deg, style, color=colour, label=label)
        if (size := error_size(group.law, throw.trial.shape)) and not throw.trial.imported_from:
            panels[1].plot(time_s, size(np.radians(theta_deg)), style, color=colour)
    _angle_axes(panels[0], study, "(a) Throws with similar starts")
    panels[0].legend(loc="upper right", labelspacing=0.2, fontsize=7 if len(groups) < 5 else 5.5)
    title = "(b) Their scaled error" + ("" if len(panels[1].lines) == len(groups) else ", for the paper's family only")
    panels[1].set(xlim=(0, study.plot_span_s), xlabel="Time (s)", ylabel=P_NORM, title=title)
    panels[1].set_ylim(bottom=0)
    _draw_times(panels[2], study)


def _draw_overlay(study: Study, groups: list[Group], panels: list[Axes]) -> None:
    time_s = np.linspace(0, study.plot_span_s, 200)
    top_deg = max(member.theta_deg.max() for group in groups for member in group.recoveries)
    for axes, group in zip(panels, groups, strict=True):
        failures = group.having(Outcome.FAILED)
        for members, colour, alpha in ((group.recoveries, group.colour, 0.3), (failures, "0.2", 0.7)):
            curves = [np.column_stack([m.time_s, m.theta_deg])[m.time_s <= time_s[-1]] for m in members]
            axes.add_collection(LineCollection(curves, colors=colour, linewidths=0.4, alpha=alpha))
        mean, sd = group.mean_curve(time_s)
        axes.fill_between(time_s, mean - sd, mean + sd, color=group.colour, alpha=0.2, linewidth=0)
        axes.plot(time_s, mean, color=group.colour, linewidth=1.6)
        _angle_axes(axes, study, f"{_name(group)}: mean ± SD" + (", failures in black" if failures else ""))
        axes.set_ylim(0, 1.03 * top_deg)


def _draw_starts(groups: list[Group], panels: list[Axes]) -> None:
    for column, (axes, label) in enumerate(
        zip(panels, ("Starting angle, the short way (°)", "Starting spin (rad/s)"), strict=True)
    ):
        for place, group in enumerate(groups):
            marker = _MARKERS[place % len(_MARKERS)]
            axes.plot(group.starts[:, column], group.times_s, marker, color=group.colour, markersize=3, alpha=0.75,
                      markeredgewidth=0, label=_name(group))  # fmt: skip
        axes.set(xlabel=label, ylabel="Stabilization time (s)")
        axes.set_ylim(bottom=0)
    panels[0].legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 0.97),
        ncols=min(4, max(1, 48 // max(len(group.label) for group in groups))),
        columnspacing=0.5,
        handletextpad=0,
        labelspacing=0.1,
    )


def save_figures(study: Study, folder: Path) -> dict[str, bytes]:
    """Each figure's PNG by its name. There are none without a recovery."""
    groups = [group for group in study.groups if group.recoveries]
    figures = {
        "flight": (3, partial(_draw_flight, study, groups)),
        "overlay": (len(groups), partial(_draw_overlay, study, groups)),
        "starts": (2, partial(_draw_starts, groups)),
    }
    if not groups:
        for name in figures:  # an earlier export's would pass for this one's
            for suffix in (".pdf", ".png"):
                (folder / name).with_suffix(suffix).unlink(missing_ok=True)
        return {}
    return {name: save_figure(folder / name, panels, study.simulated, draw) for name, (panels, draw) in figures.items()}
