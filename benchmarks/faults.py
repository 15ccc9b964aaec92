"""The station under faults, at full length. The tests run the short forms.

python -m benchmarks.faults lossy|stops|kills|tail|soak|chaos
"""

import gc
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from groundstation import api
from groundstation.campaign.folder import read_campaign
from groundstation.onboard.wire import Phase, Reason
from groundstation.station.life import Step
from testbed.chaos import play_chaos
from testbed.rig import at_phase, eventually, radio_rig, running, udp_rig

COMMAND = [sys.executable, "-m", "groundstation"]


def is_whole(trial):
    """Every sample from before the release to the end of the hover."""
    samples = pd.read_csv(trial.samples_path)
    time_s = samples.t_s[samples.phase.isin(("armed", "thrown", "recovering", "hovering"))]
    return time_s.iloc[0] < -1 and np.allclose(np.diff(time_s), 0.01)


def lossy_campaign(folder):
    with radio_rig(folder, speed=2, trials=25, laws=("tau_2",)) as rig:
        rig.dongle.faults.loss = 0.3
        trials = [rig.fly() for _ in range(25)]
    return {"whole recoveries": sum(map(is_whole, trials)), "samples lost": sum(t.samples_lost for t in trials)}


def stops_delivered(folder, count=100):
    """In real time. The drone is kept from disarming by itself, so only the stop can do it."""
    delivered = 0
    for seed in range(count):
        with radio_rig(folder / str(seed), speed=1, seed=seed) as rig:
            rig.drone.assistant.throws_when_armed, rig.world.sends_heartbeat = False, True
            rig.dongle.faults.loss = 0.3
            rig.arm()
            rig.await_step(Step.ARMED)
            for beat in range(50):
                rig.station._connection.drone.beat(beat)
            rig.station.stop()
            delivered += rig.station.close() and rig.world.core.recorder.header.reason == Reason.STOPPED
    return delivered


class KillReport(NamedTuple):
    counted: dict
    left_open: int
    interrupted: int
    rewritten: int


def kill_and_resume(folder, kills=50, trials_per_law=25):
    rng, finished, left_open, rewritten = random.Random(0), {}, set(), 0
    run = [*COMMAND, "run", "--uri", "virtual", "--trials", str(trials_per_law), "--speed", "30", "--out", folder]
    for kill in range(kills):
        folders_before = len(list(folder.glob("trials/*/samples.csv")))
        with running(run, stderr=subprocess.DEVNULL) as station:
            if kill % 4 != 3:  # the fourth falls anywhere in starting up and resuming
                eventually(
                    lambda before=folders_before: (
                        len(list(folder.glob("trials/*/samples.csv"))) > before or station.poll() == 0
                    )
                )
            time.sleep(rng.uniform(0, 0.7) if kill > 1 else 0)
            station.kill()
        for trial in read_campaign(folder).trials if (folder / "campaign.yaml").exists() else ():
            stamps = [
                path.stat().st_mtime_ns for path in (trial.samples_path, trial.folder / "trial.yaml") if trial.finished
            ]
            left_open |= set() if trial.finished else {trial.number}
            rewritten += bool(stamps) and finished.setdefault(trial.number, stamps) != stamps
    subprocess.run(run, check=True, capture_output=True, timeout=600)
    assert not read_campaign(folder).damaged
    summary = api.compare_laws(folder).summary
    counted = dict(zip(summary.law, summary.n, strict=True))
    return KillReport(counted, len(left_open), int(summary.interrupted.sum()), rewritten)


def lost_on_killing(folder, kills=6):
    """The most seconds between a killed station's last saved row and the drone's latest sample. In real time."""
    worst_s = 0.0
    for kill in range(kills):
        with udp_rig(speed=1) as rig:
            command = [*COMMAND, "run", "--uri", rig.uri, "--out", folder / str(kill)]
            with running(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as station:
                station.stdin.write(b"\n")
                station.stdin.flush()
                eventually(lambda: rig.truth.started)
                time.sleep(0.3 + 0.37 * kill)
                station.kill()
                flown = rig.world.core.snapshot.sample.seq - rig.world.core.recorder.header.start_seq
        worst_s = max(worst_s, flown / 100 - pd.read_csv(folder / f"{kill}/trials/0001/samples.csv").t_s.max())
    return round(float(worst_s), 2)


class SoakReport(NamedTuple):
    armed: int
    saved: int
    outcomes: dict
    incomplete_recoveries: int
    threads_grown: int
    sockets_grown: int
    megabytes_grown: float


def _strike(rig, fault, phase):
    """Applies a fault in that phase, and lifts it once the station has noticed."""
    faults = rig.dongle.faults
    begin, end = {
        "outage": (lambda: setattr(faults, "out_of_range", True), lambda: setattr(faults, "out_of_range", False)),
        "time-out": (lambda: setattr(faults, "usb_times_out", True), lambda: setattr(faults, "usb_times_out", False)),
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
    rig.await_step(Step.READY)
    time.sleep(0.3)  # for the threads of a closed link to end
    gc.collect()
    process = psutil.Process()
    return np.array([threading.active_count(), len(process.net_connections("all")), process.memory_info().rss / 1e6])


def soak(folder, trials=500):
    rng, start = random.Random(0), None
    with radio_rig(folder, speed=50, trials=trials) as rig:
        for number in range(trials):
            if number == trials // 5:
                start = _footprint(rig)
            rig.dongle.faults.loss = rng.choice((0, 0, 0.1, 0.3))
            rig.dongle.faults.burst_chance = rng.choice((0, 0, 0.001))
            if number % 4 == 3:
                _strike(rig, rng.choice(("outage", "unplug", "time-out", "reboot", "stop")), Phase(rng.randint(2, 6)))
            else:
                rig.fly()
        threads, sockets, megabytes = _footprint(rig) - start
    saved = [trial for trial in read_campaign(folder).trials if trial.finished]
    outcomes = pd.Series([trial.outcome.value for trial in saved]).value_counts().to_dict()
    incomplete = sum(not is_whole(trial) for trial in saved if trial.outcome == "recovered")
    return SoakReport(trials, len(saved), outcomes, incomplete, int(threads), int(sockets), round(float(megabytes), 1))


def chaos(folder, seeds=10, rounds=30):
    broken, outcomes = [], Counter()
    for seed in range(seeds):
        found, counted = play_chaos(folder / str(seed), 100 + seed, rounds)
        broken, outcomes = broken + found, outcomes + counted
    return {"broken promises": broken, "outcomes": dict(outcomes)}


if __name__ == "__main__":
    benchmark = {
        "lossy": lossy_campaign,
        "stops": stops_delivered,
        "kills": kill_and_resume,
        "tail": lost_on_killing,
        "soak": soak,
        "chaos": chaos,
    }[sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch:
        print(benchmark(Path(scratch)))
