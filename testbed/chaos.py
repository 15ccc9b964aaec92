"""A seeded operator, field and second program that do anything at any time, over cflib's radio driver."""

import random
import struct
import time
from collections import Counter, deque

from groundstation.campaign.folder import read_campaign
from groundstation.campaign.settings import readable_settings
from groundstation.campaign.trial import write_review
from groundstation.onboard.tables import SETTINGS
from groundstation.onboard.wire import Phase
from groundstation.station.life import Event, Step
from testbed.rig import eventually, is_sample, radio_rig

_LAST_TRIES = 5
_STRAY_WRITES = (("law", 3), ("law", 1), ("kTheta", 300.0), ("rehearsal", 1))


class Chaos:
    def __init__(self, rig, rng):
        self.rig, self.rng, self.station, self.core = rig, rng, rig.station, rig.world.core
        self.broken = []  # promises, as seen on the drone's own threads
        self.flown = {}  # each trial's settings, as the drone flew them
        self.done = Counter()
        self._requests = 0  # to arm, not yet used or stopped
        self._flights = {}  # the trial of each flight that the station began
        self._last_arm, self._stray = None, None
        self._old_samples = deque(maxlen=300)
        receive, advance = rig.drone.receive, rig.drone.advance
        rig.drone.receive = lambda packet: (self._note_packet(packet), receive(packet))[1]
        rig.drone.advance = lambda: (advance(), self._note_step())[0]

    def _note_packet(self, packet):
        if (flight := self.rig.flight_armed_by(packet)) and flight not in self._flights:
            trial = self.station.view.open_trial
            self._flights[flight], self._last_arm = trial.number, packet
            if self._requests < 1:
                self.broken.append(f"trial {trial.number} was armed without a fresh request")
            self._requests = 0
            if self._stray:
                setattr(self.core.settings, *self._stray)
                self._stray = None

    def _latched(self):
        latched = self.core.config.settings
        return readable_settings({name: each.on_wire(getattr(latched, name)) for name, each in SETTINGS.items()})

    def _note_step(self):
        with self.rig.drone.lock:
            number, phase = self._flights.get(self.core.recorder.header.flight), self.rig.drone.world.phase
            if number and phase.is_flying and number not in self.flown:
                self.flown[number] = self._latched()
            view = self.station.view
            says_throw = number and view.step == Step.ARMED and view.open_trial.number == number
            if says_throw and view.open_trial.settings != self._latched():
                self.broken.append(f"THROW was said for trial {number}, which latched other settings")
            outgoing = self.rig.drone.device.outgoing
            if outgoing and is_sample(outgoing[-1]):
                self._old_samples.append(outgoing[-1])

    # What can happen.

    def arm(self):
        self.station.wait_for(lambda view: view.step.allows(Event.ARM), 1.5)
        with self.rig.drone.lock:
            self._requests += self.station.arm(self.rng.choice((0, 0, 0.1)))

    def stop(self):
        self.station.stop()
        if self.station.wait_for(lambda _: self.station.stop_was_confirmed, 0.5):
            with self.rig.drone.lock:
                self._requests = 0
                if self.rig.drone.world.phase.is_active:
                    self.broken.append("a stop was confirmed with the drone still live")

    def let_it_fly(self):
        goal = self.rng.choice((Step.ARMED, Step.RECOVERING, Step.HOVERING, Step.DESCENDING, Step.READY))
        self.station.wait_for(lambda view: view.step in (goal, Step.READY, Step.NOT_READY, Step.LOST), 1.5)

    def lose_the_link(self):
        self.rig.dongle.faults.out_of_range = True
        if self.rng.random() < 0.5:
            self.station.wait_for(lambda view: view.step in (Step.LOST, Step.RECONNECTING), 2)
            for act in self.rng.sample((self.station.stop, self.station.disconnect), self.rng.randint(0, 2)):
                act()
        time.sleep(0.1)
        self.rig.dongle.faults.out_of_range = False
        self.station.connect(self.rig.uri)

    def restart(self):
        with self.rig.drone.lock:
            self._last_arm = None
            self._old_samples.clear()
            self.rig.drone.reboot()

    def freeze(self):
        self.rig.hears_stop = False
        time.sleep(0.6)
        self.rig.hears_stop = True
        self.station.listening()

    def send_late_samples(self):
        with self.rig.drone.lock:
            late = self.rng.sample(list(self._old_samples), min(len(self._old_samples), 5))
            self.rig.drone.device.outgoing.extend(late)

    def repeat_the_arming(self):
        with self.rig.drone.lock:
            flight = self._last_arm and struct.unpack("<H", self._last_arm[-2:])[0]
            if flight == self.core.recorder.header.flight:
                self.rig.drone.receive(self._last_arm)

    def write_from_elsewhere(self):
        """Now, and again at the worst moment of the next arming."""
        self._stray = self.rng.choice(_STRAY_WRITES)
        setattr(self.core.settings, *self.rng.choice(_STRAY_WRITES))

    def arm_from_elsewhere(self):
        self.core.port.arm = self.rng.randrange(1, 65536)

    def exclude(self):
        if trials := self.rig.writer.campaign.trials:
            self.rig.writer.put(write_review(self.rng.choice(trials), {"excluded": self.rng.choice(("", "gust"))}))

    def play(self, rounds):
        mishaps = (
            self.stop, self.stop, self.lose_the_link, self.restart, self.freeze, self.send_late_samples,
            self.repeat_the_arming, self.write_from_elsewhere, self.arm_from_elsewhere, self.exclude,
        )  # fmt: skip
        for _ in range(rounds):
            acts = [self.arm, self.let_it_fly, *self.rng.sample(mishaps, 2)]
            for act in acts if self.rng.random() < 0.6 else self.rng.sample(acts, len(acts)):
                self.done[act.__name__] += 1
                act()

    def _throws(self):
        """The station rightly refuses if it only now learns of the last restart."""
        eventually(lambda: self.station.connect(self.rig.uri) or self.station.view.step == Step.READY)
        before = self.station.view.last_trial
        self._requests += 1
        self.rig.arm()
        self.rig.wait(lambda view: view.step.allows(Event.CONFIGURE))
        trial = self.station.view.last_trial
        return trial != before and trial.theta0_deg is not None

    def finish(self):
        """With the mishaps over, a throw must work: there is no dead end."""
        self._stray = None
        assert any(self._throws() for _ in range(_LAST_TRIES)) and self.rig.drone.world.phase >= Phase.DONE


def play_chaos(folder, seed, rounds):
    """Gives the promises that were broken, and how often each outcome came."""
    with radio_rig(folder, speed=20, seed=seed, trials=1000) as rig:
        chaos = Chaos(rig, random.Random(seed))
        chaos.play(rounds)
        chaos.finish()
    trials = read_campaign(folder).trials
    for trial in trials:
        flown = chaos.flown.get(trial.number)
        if (
            not trial.finished
            or (trial.outcome.counts and flown is None)
            or (flown or trial.settings) != trial.settings
        ):
            chaos.broken.append(
                f"trial {trial.number} is saved as {trial.outcome} with {trial.settings}; it flew {flown}"
            )
    chaos.broken += [
        f"trial {number} flew and is not saved" for number in chaos.flown.keys() - {t.number for t in trials}
    ]
    return chaos.broken, Counter(trial.outcome.value for trial in trials)
