"""A seeded operator, field and second program that do anything at any time."""

import random
from collections import Counter, deque

from groundstation.campaign.folder import read_campaign
from groundstation.campaign.settings import readable_settings
from groundstation.campaign.trial import write_review
from groundstation.onboard.tables import SETTINGS
from groundstation.onboard.wire import SEQ_MODULUS
from groundstation.station.life import Event, Step
from testbed.rig import is_sample, stepped_rig

_LAST_TRIES = 5
_STRAY_WRITES = (("law", 3), ("law", 1), ("kTheta", 300.0), ("rehearsal", 1))
_IN_ORDER_CHANCE = 0.6
_FLIGHT_S = 12  # on the drone's clock


class Chaos:
    """Plays mishaps on a rig, and watches from the drone's side whether the station keeps its promises."""

    def __init__(self, rig, rng):
        self.rig = rig
        self.rng = rng
        self.station = rig.station
        self.core = rig.world.core
        self.broken = []  # the promises that were not kept
        self.flown = {}  # each trial's settings, as the drone flew them
        self._requests = 0  # to arm, not yet used or stopped
        self._trial_of_flight = {}  # for each flight that the station began
        self._last_arm_packet = None
        self._stray_write = None  # to be made at the next arming
        self._old_samples = deque(maxlen=300)
        self._watch_the_drone()

    def _watch_the_drone(self):
        receive = self.rig.drone.receive
        advance = self.rig.drone.advance

        def note_and_receive(packet):
            self._note_packet(packet)
            receive(packet)

        def advance_and_note():
            elapsed_ms = advance()
            self._note_step()
            return elapsed_ms

        self.rig.drone.receive = note_and_receive
        self.rig.drone.advance = advance_and_note

    def _note_packet(self, packet):
        flight = self.rig.flight_armed_by(packet)
        if not flight or flight in self._trial_of_flight:
            return
        trial = self.station.view.open_trial
        self._trial_of_flight[flight] = trial.number
        self._last_arm_packet = packet
        if self._requests < 1:
            self.broken.append(f"trial {trial.number} was armed without a fresh request")
        self._requests = 0
        if self._stray_write:
            setattr(self.core.settings, *self._stray_write)
            self._stray_write = None

    def _latched(self):
        latched = self.core.config.settings
        return readable_settings({name: each.on_wire(getattr(latched, name)) for name, each in SETTINGS.items()})

    def _note_step(self):
        with self.rig.drone.lock:
            number = self._trial_of_flight.get(self.core.recorder.header.flight)
            if number and number not in self.flown and self.rig.drone.world.phase.is_flying:
                self.flown[number] = self._latched()
            view = self.station.view
            says_throw = view.step == Step.ARMED and view.open_trial.number == number
            if says_throw and view.open_trial.settings != self._latched():
                self.broken.append(f"THROW was said for trial {number}, which latched other settings")
            outgoing = self.rig.drone.device.outgoing
            if outgoing and is_sample(outgoing[-1]):
                self._old_samples.append(outgoing[-1])

    def _wait_about_a_flight(self, condition):
        self.station.wait_for(condition, max(_FLIGHT_S / self.rig.drone.speed, 1.5))

    # What can happen.

    def arm(self):
        self._wait_about_a_flight(lambda view: view.step.allows(Event.ARM))
        with self.rig.drone.lock:
            if self.station.arm(self.rng.choice((0, 0, 0.1))):
                self._requests += 1

    def stop(self):
        self.station.stop()
        if self.station.wait_for(lambda _: self.station.stop_was_confirmed, 0.5):
            with self.rig.drone.lock:
                self._requests = 0
                if self.rig.drone.world.phase.is_active:
                    self.broken.append("a stop was confirmed with the drone still live")

    def let_it_fly(self):
        goal = self.rng.choice((Step.ARMED, Step.RECOVERING, Step.HOVERING, Step.DESCENDING, Step.READY))
        self._wait_about_a_flight(lambda view: view.step in (goal, Step.READY, Step.NOT_READY, Step.LOST))

    def lose_the_link(self):
        self.rig.faults.out_of_range = True
        if self.rng.random() < 0.5:
            self.station.wait_for(lambda view: view.step in (Step.LOST, Step.RECONNECTING), 2)
            for request in self.rng.sample((self.station.stop, self.station.disconnect), self.rng.randint(0, 2)):
                request()
        self.rig.sleep(0.1)
        self.rig.faults.out_of_range = False
        self.station.connect(self.rig.uri)

    def restart(self):
        with self.rig.drone.lock:
            self._last_arm_packet = None
            self._old_samples.clear()
            self.rig.drone.reboot()

    def freeze(self):
        self.rig.hears_stop = False
        self.rig.sleep(0.6)
        self.rig.hears_stop = True
        self.station.listening()

    def send_late_samples(self):
        with self.rig.drone.lock:
            late = self.rng.sample(list(self._old_samples), min(len(self._old_samples), 5))
            self.rig.drone.device.outgoing.extend(late)

    def repeat_the_arming(self):
        with self.rig.drone.lock:
            packet = self._last_arm_packet
            if packet and self.rig.flight_armed_by(packet) == self.core.recorder.header.flight:
                self.rig.drone.receive(packet)

    def write_from_elsewhere(self):
        """Change a setting at once, and again at the worst moment of the next arming."""
        self._stray_write = self.rng.choice(_STRAY_WRITES)
        setattr(self.core.settings, *self.rng.choice(_STRAY_WRITES))

    def arm_from_elsewhere(self):
        self.core.port.arm = self.rng.randrange(1, SEQ_MODULUS)

    def exclude(self):
        if trials := self.rig.writer.campaign.trials:
            self.rig.writer.put(write_review(self.rng.choice(trials), {"excluded": self.rng.choice(("", "gust"))}))

    def play(self, rounds):
        """Play that many rounds, each of a throw and two mishaps."""
        mishaps = (
            self.stop,
            self.stop,
            self.lose_the_link,
            self.restart,
            self.freeze,
            self.send_late_samples,
            self.repeat_the_arming,
            self.write_from_elsewhere,
            self.arm_from_elsewhere,
            self.exclude,
        )
        for _ in range(rounds):
            acts = [self.arm, self.let_it_fly, *self.rng.sample(mishaps, 2)]
            if self.rng.random() >= _IN_ORDER_CHANCE:
                self.rng.shuffle(acts)
            for act in acts:
                act()

    def _is_connected_and_ready(self):
        self.station.connect(self.rig.uri)
        return self.station.view.step == Step.READY

    def _try_a_throw(self):
        """Return whether the drone was thrown. The station rightly refuses if it only then learns of a restart."""
        self.rig.eventually(self._is_connected_and_ready)
        trials_before = len(self.station.view.campaign.trials)
        self._requests += 1
        self.rig.arm()
        self.rig.wait(lambda view: view.step.allows(Event.CONFIGURE))
        new_trials = self.station.view.campaign.trials[trials_before:]
        return any(trial.theta0_deg is not None for trial in new_trials)

    def finish(self):
        """Check that a throw works once the mishaps are over: there is no dead end."""
        self._stray_write = None
        assert any(self._try_a_throw() for _ in range(_LAST_TRIES))
        assert self.rig.drone.world.phase.has_ended


def _is_saved_as_flown(trial, flown_settings):
    if not trial.finished:
        return False
    if flown_settings is None:
        return not trial.outcome.counts
    return flown_settings == trial.settings


def play_chaos(folder, seed, rounds, make_rig=stepped_rig):
    """Return the promises that were broken, and how often each outcome came."""
    with make_rig(folder, seed=seed, trials=1000) as rig:
        chaos = Chaos(rig, random.Random(seed))
        chaos.play(rounds)
        chaos.finish()
    broken = chaos.broken
    trials = read_campaign(folder).trials
    for trial in trials:
        flown = chaos.flown.get(trial.number)
        if not _is_saved_as_flown(trial, flown):
            broken.append(f"trial {trial.number} is saved as {trial.outcome} with {trial.settings}; it flew {flown}")
    for number in chaos.flown.keys() - {trial.number for trial in trials}:
        broken.append(f"trial {number} flew and is not saved")
    return broken, Counter(trial.outcome.value for trial in trials)
