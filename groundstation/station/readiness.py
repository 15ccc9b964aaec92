"""Gathers what the pre-flight checks need, and keeps the drone's settings equal to the campaign's."""

import time

from groundstation.campaign.writer import CampaignWriter
from groundstation.link.drone import Drone
from groundstation.station.connection import Connection
from groundstation.station.life import Event
from groundstation.station.preflight import CheckId, Facts, run_checks, run_flight_checks

_UPLOAD_EVERY_S = 3.0


class Readiness:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.writer: CampaignWriter | None = None
        self.forget()
        self.assess()

    def forget(self) -> None:
        """Nothing that was read from one connection, or for one campaign, holds for the next."""
        self.facts, self._upload_at_s = Facts(), 0.0

    def upload_soon(self) -> None:
        self._upload_at_s = 0.0

    def _gather(self) -> Facts:
        connection, facts = self._connection, self.facts
        facts.identity, facts.sample, facts.sample_age_s = connection.identity, connection.sample, connection.live.age_s
        facts.health = connection.drone.telemetry.health if connection.drone else None
        facts.link_problem = None if connection.is_up else connection.problem or Facts.link_problem
        if self.writer:
            campaign, preset = self.writer.flown
            name, facts.trials = campaign.next_condition or campaign.plan.laws[-1], campaign.trials
            facts.is_campaign_complete = campaign.next_condition is None
            if facts.condition is None or facts.condition.name != name:
                facts.condition, facts.wanted = preset.condition(name), preset.settings_for(name)
                facts.own_laws = preset.own_laws(campaign.plan.laws)
                self.upload_soon()
            if connection.is_up and facts.identity and facts.identity.simulated != campaign.simulated:
                facts.link_problem = "Simulated and real trials cannot share a campaign. Start a new one."
        return facts

    def upload_if_due(self, drone: Drone) -> None:
        if time.monotonic() < self._upload_at_s:
            return
        facts = self._gather()
        writes = self.writer and self.writer.campaign.next_condition and not facts.link_problem
        facts.held = {}  # unknown until the drone has answered
        facts.held = drone.upload_settings(facts.wanted if writes else {})
        facts.safety, facts.calibration = drone.read_safety_parameters(), drone.read_calibration()
        if self.writer:
            facts.disk_problem = self.writer.disk_problem()
        self._upload_at_s = time.monotonic() + _UPLOAD_EVERY_S

    def watch_flight(self) -> None:
        self.checks = run_flight_checks(self._gather())

    def assess(self) -> Event:
        """Runs the checks afresh."""
        self.checks = run_checks(self._gather())
        failing = [check.id for check in self.checks if check.problem]
        if self.writer and self.writer.campaign.next_condition is None:
            return Event.ALL_FLOWN
        if failing == [CheckId.STILLNESS]:
            return Event.NOT_STILL
        return Event.CHECKS_FAIL if failing else Event.CHECKS_PASS
