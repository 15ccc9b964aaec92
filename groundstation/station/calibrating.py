"""Guides the operator through a calibration's turns, and stores the result on the drone. Nothing here can arm it."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from groundstation.control.turns import TURNS
from groundstation.errors import GroundstationError
from groundstation.link.drone import Drone, Identity
from groundstation.link.telemetry import ImuReading
from groundstation.station.imu_fit import PoorDataError, Solution, Stream, solve

_REST_READINGS = 200
_READINGS_PER_ROUND = 10
_RESTING_RAD_S, _RESTING_G = 0.3, 0.2
_POSE_COSINE = math.cos(math.radians(30))
_TURN_LIMIT_S, _SILENCE_S, _ROUND_S = 60.0, 1.5, 0.1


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
    said = set()

    def show(prompt: Prompt) -> None:
        sentence = str(prompt)
        if sentence not in said:
            said.add(sentence)
            say(sentence)

    return show


class Guide:
    """Takes a turn for done once the drone has rested in its pose."""

    def __init__(self) -> None:
        self._readings: list[ImuReading] = []
        self._rests: list[slice] = []
        self._resting = 0

    @property
    def turn(self) -> int:
        return len(self._rests)

    @property
    def is_done(self) -> bool:
        return self.turn == len(TURNS)

    @property
    def share_done(self) -> float:
        return (self.turn + self._resting / _REST_READINGS) / len(TURNS)

    @property
    def prompt(self) -> Prompt:
        heading = f"Turn {self.turn} of {len(TURNS) - 1}" if self.turn > 0 else ""
        return Prompt(self.share_done, heading, f"{TURNS[self.turn].instruction}, and keep it still.")

    def add(self, reading: ImuReading) -> None:
        if self.is_done:
            return
        self._readings.append(reading)
        size_g = math.hypot(*reading.acc_g)
        is_posed = np.dot(reading.acc_g, TURNS[self.turn].up) > _POSE_COSINE * size_g
        is_resting = math.hypot(*reading.gyro_rad_s) < _RESTING_RAD_S and abs(size_g - 1) < _RESTING_G
        self._resting = self._resting + 1 if is_posed and is_resting else 0
        if self._resting == _REST_READINGS:
            if not self._rests:
                del self._readings[:-_REST_READINGS]
            self._rests.append(slice(len(self._readings) - _REST_READINGS, len(self._readings)))
            self._resting = 0

    @property
    def stream(self) -> Stream:
        time_s, gyro_rad_s, acc_g, _ = map(np.array, zip(*self._readings, strict=True))
        return Stream(time_s, gyro_rad_s, acc_g, self._rests)


def _take_readings(drone: Drone, inbox: "SimpleQueue[ImuReading]", guide: Guide) -> None:
    drone.ping()  # which also paces a sped-up virtual drone. A heartbeat would keep a drone armed.
    round_ends_s = time.monotonic() + _ROUND_S
    try:
        readings = [inbox.get(timeout=_SILENCE_S)]
        while len(readings) < _READINGS_PER_ROUND and time.monotonic() < round_ends_s:
            readings.append(inbox.get(timeout=_SILENCE_S))
        readings += [inbox.get() for _ in range(inbox.qsize())]
    except Empty:
        raise PoorDataError(f"The drone fell silent. {drone.transport.advice}") from None
    for reading in readings:
        if reading.phase.is_active:
            raise GroundstationError("THE DRONE IS ARMED by another program. Do not turn it. Stop that program first.")
        guide.add(reading)


def _follow_turns(drone: Drone, identity: Identity, show: Show) -> Stream:
    inbox: SimpleQueue[ImuReading] = SimpleQueue()
    drone.start_raw_imu(inbox.put)
    guide, asked, deadline_s = Guide(), -1, math.inf
    _take_readings(drone, inbox, guide)
    while not guide.is_done:
        if guide.turn != asked:
            asked, deadline_s = guide.turn, time.monotonic() + _TURN_LIMIT_S
            if identity.simulated:
                drone.ask_assistant_to_turn(asked)
        show(guide.prompt)
        if time.monotonic() > deadline_s:
            raise PoorDataError(f"The drone did not rest in that pose within {_TURN_LIMIT_S:g} s. Try again.")
        _take_readings(drone, inbox, guide)
    return guide.stream


def calibrate(uri: str, show: Show) -> Solution:
    with closing(Drone(uri)) as drone:
        identity = drone.identify()
        if identity.module_problem:
            raise GroundstationError(identity.module_problem)
        solution = solve(_follow_turns(drone, identity, show), identity.simulated)
        show(Prompt(1.0, "", "Storing the calibration. Leave the drone on."))
        drone.store_calibration(solution.calibration)
    return solution
