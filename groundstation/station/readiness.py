"""Gathers what the pre-flight checks need, and keeps the drone's settings equal to the campaign's."""

import math

from groundstation.campaign.folder import Campaign
from groundstation.campaign.presets import Preset
from groundstation.campaign.writer import CampaignWriter
from groundstation.link.clock import Clock
from groundstation.link.drone import Drone
from groundstation.onboard.calibration import calibration_day
from groundstation.station.connection import Connection
from groundstation.station.life import Event
from groundstation.station.preflight import NOT_CONNECTED, CheckId, Facts, run_checks, run_flight_checks

_UPLOAD_PERIOD_S = 3.0


class Readiness:
    """Holds the facts, the latest results of the checks, and the campaign that they are for."""

    def __init__(self, connection: Connection, clock: Clock) -> None:
        self.writer: CampaignWriter | None = None
        self.facts = Facts()
        self.checks = run_checks(self.facts)
        self.calibrated_on = calibration_day(self.facts.calibration)
        self._connection = connection
        self._clock = clock
        self._gathered_preset: Preset | None = None  # the one from which the wanted settings were taken
        self._upload_at_s = -math.inf

    @property
    def campaign(self) -> Campaign | None:
        """The campaign that is being flown."""
        return self.writer.campaign if self.writer else None

    @property
    def has_trial_left_open(self) -> bool:
        """Whether a killed station left a trial open whose record this kind of drone could hold."""
        if self.writer is None or self.writer.open_trial is None:
            return False
        return not self._would_mix_simulated_and_real()

    def forget(self) -> None:
        """Drop the facts. Nothing that was read from one connection, or for one campaign, holds for the next."""
        self.facts = Facts()
        self.calibrated_on = calibration_day(self.facts.calibration)
        self.upload_soon()

    def upload_soon(self) -> None:
        """Make the next upload due at once."""
        self._upload_at_s = -math.inf

    def upload_if_due(self, drone: Drone) -> None:
        """Write the next trial's settings to the drone, and read back all that the checks need."""
        if self._clock.now_s() < self._upload_at_s:
            return
        facts = self._gather_facts()
        may_write = not facts.is_campaign_complete and not facts.link_problem
        facts.held = {}  # unknown until the drone has answered
        facts.held = drone.upload_settings(facts.wanted if may_write else {})
        facts.safety = drone.read_safety_parameters()
        facts.calibration = drone.read_calibration()
        self.calibrated_on = calibration_day(facts.calibration)
        if self.writer:
            facts.disk_problem = self.writer.disk_problem()
        self._upload_at_s = self._clock.now_s() + _UPLOAD_PERIOD_S

    def watch_flight(self) -> None:
        """Run the checks that still matter during a trial."""
        self.checks = run_flight_checks(self._gather_facts())

    def assess(self) -> Event:
        """Run all the checks afresh, and return the event that sums them up."""
        self.checks = run_checks(self._gather_facts())
        if self.facts.is_campaign_complete:
            return Event.ALL_FLOWN
        failing = [check.id for check in self.checks if check.problem]
        if not failing:
            return Event.CHECKS_PASS
        if failing == [CheckId.STILLNESS]:
            return Event.NOT_STILL
        return Event.CHECKS_FAIL

    def _gather_facts(self) -> Facts:
        """Bring up to date the facts that need no request to the drone."""
        connection = self._connection
        facts = self.facts
        facts.identity = connection.identity
        facts.sample = connection.sample
        facts.sample_age_s = connection.live.age_s
        facts.is_sample_delayed = connection.is_delayed
        facts.is_module_paused = connection.is_module_paused
        facts.health = connection.drone.telemetry.health if connection.drone else None
        facts.link_problem = self._link_problem()
        if self.writer:
            self._gather_campaign_facts(self.writer)
        return facts

    def _link_problem(self) -> str | None:
        if not self._connection.is_up:
            return self._connection.problem or NOT_CONNECTED
        if self._would_mix_simulated_and_real():
            return "Simulated and real trials cannot share a campaign. Start a new one."
        return None

    def _would_mix_simulated_and_real(self) -> bool:
        identity = self._connection.identity
        if identity is None or self.writer is None:
            return False
        return identity.simulated != self.writer.campaign.simulated

    def _gather_campaign_facts(self, writer: CampaignWriter) -> None:
        facts = self.facts
        campaign, preset = writer.snapshot
        next_condition = campaign.next_condition
        facts.trials = campaign.trials
        facts.is_campaign_complete = next_condition is None
        name = next_condition or campaign.plan.laws[-1]
        if facts.condition is None or facts.condition.name != name or preset is not self._gathered_preset:
            self._gathered_preset = preset
            facts.condition = preset.condition(name)
            facts.wanted = preset.settings_for(name)
            facts.own_laws = preset.own_laws(campaign.plan.laws)
            self.upload_soon()
