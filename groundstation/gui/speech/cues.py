"""Decides what to say to an operator whose eyes are on the sky, and when. This module has no Qt and no clock."""

import math
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.station.view import STOPPED, Instruction, Tone, time_to_tell_s

_MAX_FRAME_GAP_S = 0.5  # after a longer gap the window was frozen, and what it then notices may be old
_MIN_STATE_DURATION_S = 0.6  # a state that passes sooner is not worth a word
_RESULT_LIFETIME_S = 3.0
_SPEAKING_S_PER_CHARACTER = 0.11  # generous, as digits take longer than letters


class Melody(Enum):
    """The sequences of tones that stand in for words where there is no speech."""

    THROW = auto()
    DISARMED = auto()
    WARNING = auto()
    RECOVERED = auto()
    FAILED = auto()


class Cue(NamedTuple):
    """Words to speak, and the melody to play instead where there is no speech."""

    words: str
    melody: Melody | None = None


SILENCE = Cue("")  # playing it cuts off the cue before
_MELODY_OF_TONE = {Tone.GO: Melody.THROW, Tone.ALARM: Melody.WARNING}


def _result_cue(trial: Trial) -> Cue:
    """Return the cue that tells how a trial ended.

    It never names the law, so that a blind campaign stays blind. It never says "throw", which is for arming alone.
    """
    suffix = ", simulated" if trial.simulated else ""
    if trial.outcome == Outcome.RECOVERED:
        return Cue(f"recovered, {time_to_tell_s(trial):.2f}{suffix}", Melody.RECOVERED)
    if trial.outcome == Outcome.FAILED:
        return Cue(f"failed{suffix}", Melody.FAILED)
    if trial.outcome == Outcome.INTERRUPTED:
        return Cue("interrupted")  # not "disarmed": only the drone can say that
    if trial.is_rehearsed_throw:
        return Cue("detected, disarmed", Melody.DISARMED)
    if trial.has_sensor_fault:
        return Cue("sensor fault, not counted, disarmed", Melody.DISARMED)
    if trial.reason_code.needs_harder_throw:
        return Cue("too gentle, disarmed", Melody.DISARMED)
    return Cue("not counted, disarmed", Melody.DISARMED)


def _state_cue(instruction: Instruction) -> Cue:
    """Return the cue for the state that the banner shows."""
    if instruction is STOPPED:
        return Cue(instruction.spoken, Melody.DISARMED)
    if not instruction.spoken:
        return SILENCE
    return Cue(instruction.spoken, _MELODY_OF_TONE.get(instruction.tone))


class Cues:
    """Schedules the cues for the station's state and for each trial's result.

    A state that has a melody is urgent, and interrupts. Other cues wait their turn, and are dropped once stale.
    """

    def __init__(self) -> None:
        self._last_frame_s = -math.inf

        self._state = SILENCE
        self._state_since_s = -math.inf
        self._is_state_told = True

        self._last_trial_folder: Path | None = None
        self._pending_result: Cue | None = None
        self._result_since_s = -math.inf

        self._speaking = SILENCE
        self._speaking_until_s = -math.inf

    def tell_again(self) -> None:
        """Repeat a confirmed stop. That each press of Stop is answered tells the thrower the remote is in range."""
        if self._is_stopped:
            self._is_state_told = False

    def notice(self, trial: Trial | None, instruction: Instruction, now_s: float) -> Cue | None:
        """Return the cue to play at once, if there is one. Call this on every frame.

        `trial` is the latest trial that was saved, and `instruction` is the one that the banner shows.
        """
        was_frozen = now_s - self._last_frame_s > _MAX_FRAME_GAP_S
        self._last_frame_s = now_s
        state = _state_cue(instruction)
        must_cut_off = self._is_saying_an_outdated_state(state, now_s)
        self._note_trial(trial, now_s, was_frozen)
        self._note_state(state, now_s)
        self._drop_stale_result(now_s)

        cue = None
        if not was_frozen:
            cue = self._take_next_cue(now_s)
        if cue is None and must_cut_off:
            cue = SILENCE
        if cue is not None:
            self._speaking = cue
            self._speaking_until_s = now_s + _SPEAKING_S_PER_CHARACTER * len(cue.words)
        return cue

    @property
    def _is_stopped(self) -> bool:
        """Return whether the state is that of a confirmed stop."""
        return self._state.melody == Melody.DISARMED

    def _is_saying_the_state(self, now_s: float) -> bool:
        return self._speaking == self._state and now_s < self._speaking_until_s

    def _is_saying_an_outdated_state(self, new_state: Cue, now_s: float) -> bool:
        if self._is_stopped:
            return False  # "stopped" stays true while the next stop is on its way
        return new_state != self._state and self._is_saying_the_state(now_s)

    def _note_trial(self, trial: Trial | None, now_s: float, was_frozen: bool) -> None:
        if trial is None:
            self._last_trial_folder = None
            return
        if trial.folder != self._last_trial_folder and not was_frozen:
            self._pending_result = _result_cue(trial)
            self._result_since_s = now_s
        self._last_trial_folder = trial.folder

    def _note_state(self, state: Cue, now_s: float) -> None:
        if state != self._state:
            self._state = state
            self._state_since_s = now_s
            self._is_state_told = not state.words

    def _drop_stale_result(self, now_s: float) -> None:
        is_superseded = self._state.melody in (Melody.THROW, Melody.WARNING)
        if is_superseded or now_s - self._result_since_s > _RESULT_LIFETIME_S:
            self._pending_result = None

    def _take_next_cue(self, now_s: float) -> Cue | None:
        """Return the cue whose turn has come, if there is one, and mark it as told."""
        if self._is_saying_the_state(now_s):
            self._is_state_told = True
        if not self._is_state_told and self._is_state_due(now_s):
            self._is_state_told = True
            return self._state
        if now_s < self._speaking_until_s:
            return None
        result = self._pending_result
        self._pending_result = None
        return result

    def _is_state_due(self, now_s: float) -> bool:
        if self._state.melody is not None:
            return True
        if now_s < self._speaking_until_s or self._pending_result is not None:
            return False
        return now_s - self._state_since_s >= _MIN_STATE_DURATION_S
