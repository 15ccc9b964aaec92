"""What to say to an operator whose eyes are on the sky, and when. It has no Qt and no clock."""

import math
from pathlib import Path
from typing import NamedTuple

from groundstation.campaign.scoring import REHEARSED, Outcome
from groundstation.campaign.trial import Trial
from groundstation.station.view import STOPPED, Instruction, Tone, time_to_tell_s

_LATE_S = 0.5
_SETTLED_S = 0.6  # a state that passes sooner is not worth a word
_RESULT_KEEPS_S = 3.0
_S_PER_LETTER = 0.11  # generous, as digits take longer than letters


class Cue(NamedTuple):
    """`tune` stands in where there is no speech."""

    words: str
    tune: str = ""


HUSH = Cue("")


def _of_result(trial: Trial) -> Cue:
    """Never the law, so that a blind campaign stays blind, and never "throw", which is for arming alone."""
    simulated = ", simulated" * trial.simulated
    if trial.outcome == Outcome.RECOVERED:
        return Cue(f"recovered, {time_to_tell_s(trial):.2f}{simulated}", "recovered")
    if trial.outcome == Outcome.FAILED:
        return Cue(f"failed{simulated}", "failed")
    if trial.outcome == Outcome.INTERRUPTED:
        return Cue("interrupted")  # not "disarmed": only the drone can say that
    if trial.reason == REHEARSED:
        return Cue("detected, disarmed", "disarmed")
    return Cue("too gentle, disarmed" if "harder" in trial.reason else "not counted, disarmed", "disarmed")


def _of_state(instruction: Instruction) -> Cue:
    if instruction == STOPPED:
        return Cue(instruction.spoken, "disarmed")
    tunes = {Tone.GO: "throw", Tone.ALARM: "warning"}
    return Cue(instruction.spoken, tunes.get(instruction.tone, "") if instruction.spoken else "")


class Cues:
    """A state with a tune is urgent, and cuts in. Other cues wait their turn, and are dropped once they are stale."""

    def __init__(self) -> None:
        self._seen_at_s = self._speaking_until_s = self._state_at_s = self._result_at_s = -math.inf
        self._state = self._speaking = HUSH
        self._is_state_told = True
        self._result: Cue | None = None
        self._last_trial: Path | None = None

    def tell_again(self) -> None:
        """Each press of Stop gets its answer, as that is how the thrower knows that the remote is in range."""
        self._is_state_told = self._is_state_told and self._state.words != STOPPED.spoken

    def notice(self, trial: Trial | None, instruction: Instruction, now_s: float) -> Cue | None:
        """`trial` is the latest one saved, and `instruction` the banner's."""
        is_late, self._seen_at_s = now_s - self._seen_at_s > _LATE_S, now_s
        if trial and trial.folder != self._last_trial and not is_late:
            self._result, self._result_at_s = _of_result(trial), now_s
        self._last_trial = trial.folder if trial else None
        state = _of_state(instruction)
        is_outdated = self._speaking == self._state != state and now_s < self._speaking_until_s
        is_outdated &= self._speaking.words != STOPPED.spoken  # which stays true while the next stop is on its way
        if state != self._state:
            self._state, self._state_at_s, self._is_state_told = state, now_s, not state.words
        if state.tune in ("throw", "warning") or now_s - self._result_at_s > _RESULT_KEEPS_S:
            self._result = None
        cue = None if is_late else self._next(now_s)
        if cue or is_outdated:
            self._speaking = cue = cue or HUSH
            self._speaking_until_s = now_s + _S_PER_LETTER * len(cue.words)
        return cue

    def _next(self, now_s: float) -> Cue | None:
        is_free = now_s >= self._speaking_until_s
        is_due = is_free and not self._result and now_s - self._state_at_s >= _SETTLED_S
        if self._speaking == self._state and not is_free:
            self._is_state_told = True
        if not self._is_state_told and (self._state.tune or is_due):
            self._is_state_told = True
            return self._state
        if is_free and (result := self._result):
            self._result = None
            return result
        return None
