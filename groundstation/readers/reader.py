"""Reads any flight log as one drone's attitude against time, or asks where the evidence does not settle how."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import up_axis
from groundstation.readers.choosing import TimedAttitude, choose_attitude
from groundstation.readers.formats import read_tables
from groundstation.readers.options import Axis, Option, ReadOptions, as_flag
from groundstation.readers.selecting import select_samples
from groundstation.readers.table import Indices, Table, UndecidedError
from groundstation.readers.units import AngleUnit
from groundstation.readers.up_axis import UpAxes

_OWN_LOG_COLUMN = "theta_e_deg"  # It marks a `samples.csv` of our own.
_MAX_PREVIEWED_CHOICES = 6


@dataclass(frozen=True)
class FlightLog:
    """One drone's attitude against time, and how it was read from a log."""

    path: Path
    table: Table
    rows: Indices  # the table's row for each sample
    time_s: Floats  # from the first sample
    q: Floats  # with z up
    has_heading: bool
    settled: ReadOptions  # the options as they were applied, whether the user gave them or they were inferred
    attitude_source: str
    time_source: str
    warnings: list[str]
    suspicion: str  # why the log should get no verdict; empty if there is no such reason
    ends_untracked: bool  # whether the log goes on after its last attitude
    overridden_angle_unit: AngleUnit | None  # the unit that the log itself shows, if `--angle-unit` gave another


def _settled_options(reading: TimedAttitude, options: ReadOptions) -> ReadOptions:
    """Return the options that read the log in the same way, with nothing left to infer."""
    attitude = reading.attitude
    return ReadOptions(
        time=reading.clock.column,
        time_unit=reading.clock.unit.value,
        attitude=attitude.option_value,
        angle_unit=attitude.angle_unit.value if attitude.angle_unit else None,
        pitch=attitude.pitch_sign.value if attitude.pitch_sign else None,
        up=options.up or reading.table.up_axis.value,
        drone=options.drone,
    )


def _describe_attitude_source(reading: TimedAttitude, up: UpAxes, drone: str | None) -> str:
    parts = [reading.attitude.source]
    if up != up_axis.Z_UP:
        parts.append(str(up))
    if drone:
        parts.append(f"of {drone}")
    return ", ".join(parts)


def _flight_log(path: Path, tables: list[Table], options: ReadOptions) -> FlightLog:
    reading, choice_warnings = choose_attitude(path, tables, options)
    table, candidate, attitude, clock = reading
    # Our own logs hold the onboard estimate, which has z up and cannot lose tracking.
    is_own_log = table.named(_OWN_LOG_COLUMN) is not None
    samples = select_samples(path, reading, options.drone, may_lose_tracking=not is_own_log)
    q = attitude.q[samples.rows]
    warnings = [*table.warnings, *choice_warnings, *attitude.warnings, *clock.warnings, *samples.warnings]

    if options.up:
        up = up_axis.axes_for(Axis(options.up), q)
    else:
        up = UpAxes(table.up_axis, table.up_axis)
        is_up_axis_known = is_own_log or attitude.implies_up_axis or candidate.is_firmware_estimate
        if not is_up_axis_known:
            warnings += up_axis.check_default_axes(path, up, samples.time_s, q)

    return FlightLog(
        path=path,
        table=table,
        rows=samples.rows,
        time_s=samples.time_s,
        q=up.to_z_up(q),
        has_heading=attitude.has_heading,
        settled=_settled_options(reading, options),
        attitude_source=_describe_attitude_source(reading, up, options.drone),
        time_source=f"{clock.column}, in {clock.unit}",
        warnings=warnings,
        suspicion="" if is_own_log else up_axis.suspicion(up, q),
        ends_untracked=samples.ends_untracked,
        overridden_angle_unit=attitude.overridden_unit,
    )


def _preview(path: Path, tables: list[Table], options: ReadOptions) -> str:
    """Say what reading the log with these options gives. Raise InputError if it then cannot be read."""
    try:
        log = _flight_log(path, tables, options)
    except UndecidedError as next_question:
        return f"leaves {as_flag(next_question.option)} to settle"
    tilt_deg = np.degrees(quat.tilt_rad(log.q))
    peak_time_s = log.time_s[tilt_deg.argmax()]
    return f"gives a peak tilt of {tilt_deg.max():.1f}° at {peak_time_s:.4g} s of {log.time_s[-1]:.4g} s"


def _with_previews(path: Path, tables: list[Table], options: ReadOptions, question: UndecidedError) -> InputError:
    """Return the question with what each answer would give, or the first error if no answer makes the log readable."""
    previews = {}
    errors = {}
    for choice in question.choices[:_MAX_PREVIEWED_CHOICES]:
        flag = as_flag(question.option, choice)
        answered = replace(options, **{question.option.value: choice})
        if question.option is Option.ATTITUDE and choice != question.choices[0]:
            answered = replace(answered, angle_unit=None)  # It was given for the first choice.
        try:
            previews[flag] = _preview(path, tables, answered)
        except InputError as error:
            previews[flag] = "gives nothing"
            errors[flag] = error

    if len(errors) == len(question.choices):
        return next(iter(errors.values()))
    listing = "; ".join(f"{flag} {preview}" for flag, preview in previews.items())
    return UndecidedError(f"{question} Say which you mean: {listing}.", question.option, question.choices)


@contextlib.contextmanager
def _reporting_lack_of_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{path} needs more memory than is free. Split it, or keep only time and attitude.") from None


def open_log(path: Path) -> list[Table]:
    """Parse a log into tables, which `interpret` can then read with any options."""
    with _reporting_lack_of_memory(path):
        return read_tables(path)


def interpret(path: Path, tables: list[Table], options: ReadOptions) -> FlightLog:
    """Find one drone's attitude and its times in the tables of a log.

    Raise UndecidedError if an option is needed to settle how to read it, and InputError if it cannot be read.
    """
    with _reporting_lack_of_memory(path):
        try:
            return _flight_log(path, tables, options)
        except UndecidedError as question:
            raise _with_previews(path, tables, options, question) from None


def read_log(path: Path, options: ReadOptions) -> FlightLog:
    """Open a log and `interpret` it."""
    return interpret(path, open_log(path), options)
