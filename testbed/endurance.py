"""Real-time runs of the station under faults. The benchmarks run them at full length, and the tests briefly."""

import gc
import random
import subprocess
import sys
import threading
import time
from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from groundstation import api
from groundstation.campaign.folder import read_campaign
from groundstation.onboard.wire import SAMPLE_PERIOD_S, Reason
from groundstation.station.life import Step
from testbed.rig import THROW_PHASES, at_phase, eventually, radio_rig, running

COMMAND = [sys.executable, "-m", "groundstation"]
_FAULTS = ("outage", "unplug", "time-out", "reboot", "stop")
_PHASES_TO_STRIKE = [phase for phase in THROW_PHASES if phase.is_armed]


def is_whole(trial):
    """Return whether a trial has every sample from before the release to the end of the hover."""
    samples = pd.read_csv(trial.samples_path)
    time_s = samples.t_s[samples.phase.isin(("armed", "thrown", "recovering", "hovering"))]
    return time_s.iloc[0] < -1 and np.allclose(np.diff(time_s), SAMPLE_PERIOD_S)


def stop_is_delivered(rig):
    """Stop a waiting drone at 30 % loss, behind 50 queued writes, and close at once. Return whether it stopped.

    The drone is kept from disarming by itself, so only the stop can do it.
    """
    rig.drone.assistant.throws_when_armed = False
    rig.world.sends_heartbeat = True
    rig.faults.loss = 0.3
    rig.arm()
    rig.await_step(Step.ARMED)
    for beat in range(50):
        rig.station._connection.drone.beat(beat)
    rig.station.stop()
    return rig.station.close() and rig.world.core.recorder.header.reason == Reason.STOPPED


def swap_battery(rig, off_s):
    """Switch the drone off until `off_s` after the station has noticed, then on again, and wait until it is ready."""
    rig.faults.drone_off = True
    rig.await_step(Step.RECONNECTING)
    time.sleep(off_s)
    rig.drone.reboot()
    rig.faults.drone_off = False
    rig.await_step(Step.READY)


class KillReport(NamedTuple):
    counted: dict
    left_open: int
    interrupted: int
    rewritten: int


def _count_opened_trials(folder):
    return len(list(folder.glob("trials/*/samples.csv")))


def _await_new_trial(folder, trials_before, process):
    eventually(lambda: _count_opened_trials(folder) > trials_before or process.poll() == 0)


def _modified_at(trial):
    return [path.stat().st_mtime_ns for path in (trial.samples_path, trial.folder / "trial.yaml")]


def kill_and_resume(folder, kills=50, trials_per_law=25):
    """Kill `groundstation run` again and again, then let it finish, and report on its campaign."""
    rng = random.Random(0)
    finished_at = {}
    left_open = set()
    rewritten = 0
    run = [*COMMAND, "run", "--uri", "virtual", "--trials", str(trials_per_law), "--speed", "30", "--out", folder]
    for kill in range(kills):
        trials_before = _count_opened_trials(folder)
        with running(run, stderr=subprocess.DEVNULL) as station:
            if kill % 4 != 3:  # the fourth falls anywhere in starting up and resuming
                _await_new_trial(folder, trials_before, station)
            if kill > 1:
                time.sleep(rng.uniform(0, 0.7))
            station.kill()
        if not (folder / "campaign.yaml").exists():
            continue
        for trial in read_campaign(folder).trials:
            if not trial.finished:
                left_open.add(trial.number)
            elif finished_at.setdefault(trial.number, _modified_at(trial)) != _modified_at(trial):
                rewritten += 1
    subprocess.run(run, check=True, capture_output=True, timeout=600)
    assert not read_campaign(folder).damaged
    summary = api.compare_laws(folder).summary
    counted = dict(zip(summary.law, summary.n, strict=True))
    return KillReport(counted, len(left_open), int(summary.interrupted.sum()), rewritten)


class SoakReport(NamedTuple):
    armed: int
    saved: int
    outcomes: dict
    incomplete_recoveries: int
    threads_grown: int
    sockets_grown: int
    megabytes_grown: float


def _strike(rig, fault, phase):
    """Fly a trial with a fault from that phase on, and lift the fault once the station has noticed."""
    set_fault = partial(setattr, rig.faults)
    begin, end = {
        "outage": (partial(set_fault, "out_of_range", True), partial(set_fault, "out_of_range", False)),
        "time-out": (partial(set_fault, "usb_times_out", True), partial(set_fault, "usb_times_out", False)),
        "unplug": (rig.dongle.unplug, rig.dongle.plug_in),
        "reboot": (rig.drone.reboot, None),
        "stop": (rig.station.stop, None),
    }[fault]
    struck = at_phase(rig.drone, phase, begin)
    rig.arm()
    rig.wait(lambda view: struck.is_set() or not (view.in_trial or view.step in (Step.COUNTDOWN, Step.CHECKING)))
    if end and struck.is_set():
        rig.await_step(Step.LOST, Step.RECONNECTING)
        end()
    rig.wait(lambda view: not view.in_trial)
    del rig.drone.advance


def _footprint(rig):
    """Return this process's threads, sockets and megabytes."""
    rig.await_step(Step.READY)
    time.sleep(0.3)  # for the threads of a closed link to end
    gc.collect()
    process = psutil.Process()
    return np.array([threading.active_count(), len(process.net_connections("all")), process.memory_info().rss / 1e6])


def soak(folder, trials=500):
    """Fly that many trials over the radio driver under mixed faults, and report on them and on any leak."""
    rng = random.Random(0)
    with radio_rig(folder, speed=50, trials=trials) as rig:
        for number in range(trials):
            if number == trials // 5:
                footprint_before = _footprint(rig)
            rig.faults.loss = rng.choice((0, 0, 0.1, 0.3))
            rig.faults.burst_chance = rng.choice((0, 0, 0.001))
            if number % 4 == 3:
                _strike(rig, rng.choice(_FAULTS), rng.choice(_PHASES_TO_STRIKE))
            else:
                rig.fly()
        threads, sockets, megabytes = _footprint(rig) - footprint_before
    saved = [trial for trial in read_campaign(folder).trials if trial.finished]
    outcomes = dict(Counter(trial.outcome.value for trial in saved).most_common())
    incomplete = [trial for trial in saved if trial.outcome == "recovered" and not is_whole(trial)]
    return SoakReport(
        armed=trials,
        saved=len(saved),
        outcomes=outcomes,
        incomplete_recoveries=len(incomplete),
        threads_grown=int(threads),
        sockets_grown=int(sockets),
        megabytes_grown=round(float(megabytes), 1),
    )
