"""Guides the operator through a calibration's turns, and stores the result on the drone. Nothing here can arm it."""

import math
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from groundstation.control.turns import TURNS
from groundstation.errors import GroundstationError
from groundstation.link.drone import Drone, Identity
from groundstation.link.telemetry import ImuReading
from groundstation.station.imu_fit import PoorDataError, Solution, Stream, solve

_READINGS_PER_REST = 200  # two seconds
_RESTING_BELOW_RAD_S = 0.3
_RESTING_WITHIN_G = 0.3  # upside down, the firmware's scaling doubles an offset along z
_POSE_TOLERANCE_COSINE = math.cos(math.radians(30))

_TURN_LIMIT_S = 60.0
_SILENCE_LIMIT_S = 1.5
_ROUND_S = 0.1
_READINGS_PER_ROUND = 10  # which a sped-up virtual drone sends in less time


class Prompt(NamedTuple):
    """What the operator should do next, and how far the calibration has come."""

    fraction_done: float
    heading: str  # such as "Turn 3 of 12", or empty
    instruction: str

    def __str__(self) -> str:
        if self.heading:
            return f"{self.heading}: {self.instruction}"
        return self.instruction


Show = Callable[[Prompt], object]  # may raise to cancel


def each_instruction_once(say: Callable[[str], object]) -> Show:
    """Return a `show` that passes each prompt to `say` as a sentence, but only the first time."""
    said = set()

    def show(prompt: Prompt) -> None:
        sentence = str(prompt)
        if sentence not in said:
            said.add(sentence)
            say(sentence)

    return show


class Guide:
    """Collects the readings, and takes a turn for done once the drone has rested in its pose."""

    def __init__(self) -> None:
        self._readings: list[ImuReading] = []
        self._rests: list[slice] = []
        self._readings_at_rest = 0

    @property
    def turn(self) -> int:
        """The index in TURNS of the turn that is awaited. The first is only the starting pose."""
        return len(self._rests)

    @property
    def is_done(self) -> bool:
        """Whether the drone has rested in every pose."""
        return self.turn == len(TURNS)

    @property
    def prompt(self) -> Prompt:
        """What to tell the operator while a turn is awaited."""
        fraction_done = (self.turn + self._readings_at_rest / _READINGS_PER_REST) / len(TURNS)
        heading = ""
        if self.turn > 0:
            heading = f"Turn {self.turn} of {len(TURNS) - 1}"
        return Prompt(fraction_done, heading, f"{TURNS[self.turn].instruction}, and keep it still.")

    @property
    def stream(self) -> Stream:
        """The readings from the first rest on."""
        return Stream(
            time_s=np.array([reading.time_s for reading in self._readings]),
            gyro_rad_s=np.array([reading.gyro_rad_s for reading in self._readings]),
            acc_g=np.array([reading.acc_g for reading in self._readings]),
            rests=self._rests,
        )

    def add(self, reading: ImuReading) -> None:
        """Take the next reading."""
        if self.is_done:
            return
        self._readings.append(reading)
        if self._rests_in_pose(reading):
            self._readings_at_rest += 1
        else:
            self._readings_at_rest = 0
        if self._readings_at_rest == _READINGS_PER_REST:
            self._finish_turn()

    def _rests_in_pose(self, reading: ImuReading) -> bool:
        acceleration_g = math.hypot(*reading.acc_g)
        upward_g = float(np.dot(reading.acc_g, TURNS[self.turn].up))
        is_in_pose = upward_g > _POSE_TOLERANCE_COSINE * acceleration_g
        is_turning_slowly = math.hypot(*reading.gyro_rad_s) < _RESTING_BELOW_RAD_S
        return is_in_pose and is_turning_slowly and abs(acceleration_g - 1) < _RESTING_WITHIN_G

    def _finish_turn(self) -> None:
        if self.turn == 0:
            del self._readings[:-_READINGS_PER_REST]  # whatever came before the first rest is of no use
        end = len(self._readings)
        self._rests.append(slice(end - _READINGS_PER_REST, end))
        self._readings_at_rest = 0


def _await_round(inbox: SimpleQueue[ImuReading]) -> list[ImuReading]:
    """Return one round's readings, and any backlog. Raise Empty if the drone falls silent."""
    round_ends_s = time.monotonic() + _ROUND_S
    readings = [inbox.get(timeout=_SILENCE_LIMIT_S)]
    while len(readings) < _READINGS_PER_ROUND and time.monotonic() < round_ends_s:
        readings.append(inbox.get(timeout=_SILENCE_LIMIT_S))
    for _ in range(inbox.qsize()):
        readings.append(inbox.get())
    return readings


def _take_readings(drone: Drone, inbox: SimpleQueue[ImuReading], guide: Guide) -> None:
    """Pass one round's readings to the guide."""
    # A ping keeps the log alive and paces a sped-up virtual drone. A heartbeat would also keep a drone armed.
    drone.ping()
    try:
        readings = _await_round(inbox)
    except Empty:
        raise PoorDataError(f"The drone fell silent. {drone.transport.advice}") from None
    for reading in readings:
        if reading.phase.is_active:
            raise GroundstationError("THE DRONE IS ARMED by another program. Do not turn it. Stop that program first.")
        guide.add(reading)


def _follow_turns(drone: Drone, identity: Identity, show: Show) -> Stream:
    """Ask for each turn in order, and return the readings."""
    inbox: SimpleQueue[ImuReading] = SimpleQueue()
    drone.start_raw_imu(inbox.put)
    guide = Guide()
    _take_readings(drone, inbox, guide)  # so that an armed drone is refused before any turn is asked for
    while not guide.is_done:
        turn = guide.turn
        deadline_s = time.monotonic() + _TURN_LIMIT_S
        if identity.simulated:
            drone.ask_assistant_to_turn(turn)
        while guide.turn == turn:
            show(guide.prompt)
            if time.monotonic() > deadline_s:
                raise PoorDataError(f"The drone did not rest in that pose within {_TURN_LIMIT_S:g} s. Try again.")
            _take_readings(drone, inbox, guide)
    return guide.stream


def calibrate(drone: Drone, identity: Identity, show: Show) -> Solution:
    """Calibrate a drone that has our module, and store the result on it. `show` is called several times a second."""
    stream = _follow_turns(drone, identity, show)
    solution = solve(stream, identity.simulated)
    show(Prompt(fraction_done=1.0, heading="", instruction="Storing the calibration. Leave the drone on."))
    drone.store_calibration(solution.calibration)
    return solution
