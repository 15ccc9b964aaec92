"""Every state that the table can reach, under every event in any order.

That covers keys, link loss, restarts, late and repeated packets and a second writer, and much that cannot happen.
"""

from typing import NamedTuple

import pytest

from groundstation.station import life
from groundstation.station.life import TABLE, TIME_LIMITS_S, Action, Event, Step, transition
from groundstation.station.view import StopState, Tone, View

SPOILERS = {Event.STOP, Event.STOP_UNHEARD, Event.LINK_DOWN, Event.QUIT}
# In these steps the drone has yet to answer the request.
UNCONFIRMED = {Step.COUNTDOWN, Step.CHECKING, Step.ARMING, Step.HOP_CHECKING, Step.HOP_ARMING}
BEFORE_TAKE_OFF = {Step.HOP_ARMING, Step.HOP_COUNTDOWN}
SEEN_FLYING = {Event.DRONE_RECOVERING, Event.DRONE_HOVERING, Event.DRONE_DESCENDING, Event.DRONE_HOPPING}
IN_THROW = {Event.DRONE_WAITING, Event.DRONE_RECOVERING, Event.DRONE_HOVERING}
IN_HOP = {Event.DRONE_COUNTING_DOWN, Event.DRONE_HOPPING}
OPENING = {Action.OPEN_TRIAL, Action.OPEN_HOP}
SENDING = {Action.SEND_ARM, Action.SEND_HOP}
ON_A_TRIAL = {
    *SENDING,
    Action.READ_CHECKSUM,
    Action.ADOPT_SETTINGS,
    Action.NOTE_CAUSE,
    Action.FETCH,
    Action.SAVE,
}


class State(NamedTuple):
    """The table's step, beside what an onlooker has seen happen."""

    step: Step = Step.DISCONNECTED
    request: str = "none"  # "fresh" from an accepted one, "used" once it has opened a flight, "none" once spoiled
    asked_for: Event | None = None  # ARM or HOP
    trial_open: bool = False
    settings_match: bool = False
    adopted: bool = False
    throw_said: bool = False
    left_the_hand: bool = False


class Move(NamedTuple):
    before: State
    event: Event
    actions: tuple[Action, ...]
    after: State


def move(before, event):
    step, actions = transition(before.step, event)
    after = before._replace(step=step or before.step)
    if event in (Event.ARM, Event.HOP) and before.step.allows(event):
        after = after._replace(request="fresh", asked_for=event)
    if event in SPOILERS or (event == Event.LAPSED and before.step in UNCONFIRMED):
        after = after._replace(request="none")
    if OPENING & set(actions):
        after = State(after.step, "used", before.asked_for, trial_open=True)
    if Action.RESUME_TRIAL in actions:
        after = State(after.step, "none", trial_open=True)
    if before.trial_open:
        after = after._replace(
            settings_match=before.settings_match or event == Event.SETTINGS_MATCH,
            adopted=before.adopted or Action.ADOPT_SETTINGS in actions,
            throw_said=before.throw_said or after.step == Step.ARMED,
            left_the_hand=before.left_the_hand or event in SEEN_FLYING,
        )
    closed = (event in (Event.SAVED, Event.DISK_FAILED) and before.step.allows(event)) or (
        event == Event.QUIT and Action.SAVE in actions
    )
    return Move(before, event, actions, State(after.step) if closed else after)


@pytest.fixture(scope="module")
def moves():
    found, seen, unexplored = [], {State()}, [State()]
    while unexplored:
        state = unexplored.pop()
        for each in (move(state, event) for event in Event):
            found.append(each)
            if each.after not in seen:
                seen.add(each.after)
                unexplored.append(each.after)
    return found


def doing(moves, action):
    found = [each for each in moves if action in each.actions]
    assert found
    return found


def entering(moves, step):
    found = [each for each in moves if each.after.step == step != each.before.step]
    assert found
    return found


def test_every_step_and_row_is_reached_and_no_row_hides_another(moves):
    assert {(each.before.step, each.event) for each in moves} >= TABLE.keys()
    assert {each.before.step for each in moves} == set(Step)
    assert {action for each in moves for action in each.actions} == set(Action)
    assert len(TABLE) == sum(len(steps) for steps, *_ in life._ROWS)


def test_it_is_never_armed_without_a_fresh_request(moves):
    assert {each.before.request for each in doing(moves, Action.OPEN_TRIAL)} == {"fresh"}
    assert {each.before.request for each in doing(moves, Action.SEND_ARM)} == {"used"}
    assert {each.event for each in entering(moves, Step.COUNTDOWN)} == {Event.ARM}
    assert {each.event for each in doing(moves, Action.OPEN_TRIAL)} == {Event.RECHECKED}
    assert {step for step in Step if step.allows(Event.ARM)} == {Step.READY, Step.HOLD_STILL}


def test_it_never_hops_without_a_fresh_request(moves):
    assert {each.before.request for each in doing(moves, Action.OPEN_HOP)} == {"fresh"}
    assert {each.before.request for each in doing(moves, Action.SEND_HOP)} == {"used"}
    assert {each.event for each in entering(moves, Step.HOP_CHECKING)} == {Event.HOP}
    assert {each.event for each in entering(moves, Step.HOP_ARMING)} == {Event.RECHECKED}
    assert {each.before.step for each in doing(moves, Action.SEND_HOP)} == {Step.HOP_ARMING}
    assert {step for step in Step if step.allows(Event.HOP)} == {Step.READY, Step.HOLD_STILL}


def test_a_request_to_throw_never_becomes_a_hop_nor_the_reverse(moves):
    for action in (Action.RECHECK_HOP, Action.OPEN_HOP, Action.SEND_HOP):
        assert {each.before.asked_for for each in doing(moves, action)} == {Event.HOP}
    for action in (Action.RECHECK, Action.OPEN_TRIAL, Action.SEND_ARM):
        assert {each.before.asked_for for each in doing(moves, action)} == {Event.ARM}
    assert {each.before.asked_for for each in entering(moves, Step.HOP_COUNTDOWN)} == {Event.HOP}
    assert {each.before.asked_for for each in entering(moves, Step.ARMED)} == {Event.ARM}


def test_a_drone_that_has_armed_for_the_other_kind_of_flight_is_called_off():
    for steps, events in ((BEFORE_TAKE_OFF, IN_THROW), ({Step.ARMING, Step.CONFIRMING, Step.CONFIRMED}, IN_HOP)):
        assert {tuple(walk(step, event)) for step in steps for event in events} == {
            (S.STOPPING, A.NOTE_CAUSE, A.SEND_STOP)
        }
    assert {transition(Step.ARMED, event).step for event in IN_HOP} == {Step.DISARMING}


def test_any_doubt_before_the_take_off_stops_the_drone():
    for step in BEFORE_TAKE_OFF:
        for event in (Event.STOP_UNHEARD, Event.TELEMETRY_LATE, Event.LINK_DOWN):
            after, actions = transition(step, event)
            assert Action.SEND_STOP in actions and after in (Step.STOPPING, Step.LOST)
        assert Action.BEAT in transition(step, Event.STOP_HEARD).actions
    assert {step for step in Step if step.awaits_take_off} == {Step.HOP_CHECKING, *BEFORE_TAKE_OFF}


def test_a_hop_can_be_stopped_in_every_step():
    for step in (Step.HOP_CHECKING, *BEFORE_TAKE_OFF, Step.HOPPING):
        assert step.may_be_live
        assert transition(step, Event.STOP).step in (Step.NOT_READY, Step.STOPPING)


def test_a_stop_always_wins(moves):
    """So does a lost link, a lapse or an unheard Stop: nothing arms, says THROW or keeps a waiting drone armed."""
    for each in moves:
        if each.after.request == "none":
            assert not (OPENING | SENDING) & set(each.actions), each
            assert each.after.step not in (Step.COUNTDOWN, Step.CHECKING, Step.ARMED), each
            assert not each.after.step.awaits_take_off, each
            assert Action.BEAT not in each.actions or each.before.left_the_hand, each


def test_a_waiting_drone_gets_its_heartbeat_only_as_stop_is_heard(moves):
    assert {each.event for each in doing(moves, Action.BEAT) if not each.before.left_the_hand} == {Event.STOP_HEARD}
    assert Action.BEAT in transition(Step.ARMED, Event.STOP_HEARD).actions


def test_the_station_itself_never_stops_a_drone_that_was_told_to_be_thrown(moves):
    assert not any(each.before.throw_said for each in doing(moves, Action.SEND_STOP))


def test_a_drone_that_is_called_off_before_throw_is_stopped(moves):
    unasked = [each for each in entering(moves, Step.STOPPING) if each.event != Event.STOP]
    assert all(Action.SEND_STOP in each.actions for each in unasked)
    assert {each.event for each in unasked} == {
        Event.TIME_UP, Event.LAPSED, Event.SETTINGS_DIFFER, Event.STOP_UNHEARD, Event.TELEMETRY_LATE, *IN_THROW, *IN_HOP
    }  # fmt: skip


def test_an_owed_stop_is_never_given_up_but_by_quitting(moves):
    for state in {each.before for each in moves if each.before.step not in (Step.DISCONNECTED, Step.CONNECTING)}:
        for event in (Event.STOP, Event.LINK_DOWN, Event.STOP_OWED):
            state = move(state, event).after
        assert not state.step.allows(Event.DISCONNECT), state
        assert state.step == Step.SAVING or Action.DIAL in transition(state.step, Event.TICK).actions, state


def test_throw_is_said_once_and_only_with_the_settings_confirmed(moves):
    assert all(each.before.adopted and not each.before.throw_said for each in entering(moves, Step.ARMED))
    says_go = {step for step in Step if View(step).instruction(StopState.NONE, stale=False).tone == Tone.GO}
    assert says_go == {Step.ARMED}


def test_no_trial_is_saved_with_settings_that_it_did_not_fly(moves):
    """Only adopted settings are saved with a flight; see the closing of trials."""
    assert {each.event for each in doing(moves, Action.ADOPT_SETTINGS)} == {Event.SETTINGS_MATCH}
    for each in doing(moves, Action.FETCH):
        assert each.actions.index(Action.READ_CHECKSUM) < each.actions.index(Action.FETCH)
        assert move(each.before, Event.SETTINGS_MATCH).after.adopted
    assert not any(each.before.trial_open for each in doing(moves, Action.UPLOAD) if each.event != Event.SAVED)
    assert not any(step.in_trial for step in Step if step.allows(Event.CONFIGURE))


def test_an_open_trial_is_never_dropped_or_opened_twice(moves):
    for each in moves:
        assert each.after.trial_open == each.after.step.in_trial, each
        assert each.before.trial_open or not ON_A_TRIAL & set(each.actions), each
    assert not any(each.before.trial_open for each in doing(moves, Action.OPEN_TRIAL))
    assert not any(each.before.trial_open for each in doing(moves, Action.OPEN_HOP))
    assert not any(each.before.trial_open for each in doing(moves, Action.RESUME_TRIAL))


def settle(step, facts, results):
    """Where the table comes to rest if the world stays as it is, and the operator does nothing."""

    def handle(step, event):
        new, actions = transition(step, event)
        step = new or step
        for action in actions:
            step = handle(step, results[action]) if action in results else step
        return step

    for _ in range(10):
        for event in (Event.TICK, *facts):
            step = handle(step, event)
        if step in TIME_LIMITS_S or step == Step.COUNTDOWN:
            step = handle(step, Event.TIME_UP)
        elif step in (Step.CHECKING, Step.HOP_CHECKING):
            step = handle(step, Event.LAPSED)
    return step


LINKED = (Event.LINK_UP, Event.NOTHING_OWED)
CLOSING = {Action.FETCH: Event.FETCHED, Action.SAVE: Event.SAVED}


@pytest.mark.parametrize(
    ("facts", "results", "at_rest"),
    [
        ((*LINKED, Event.DRONE_ENDED, Event.CHECKS_PASS), CLOSING | {Action.RECHECK: Event.RECHECKED}, {Step.READY}),
        ((*LINKED, Event.OTHER_FLIGHT, Event.CHECKS_PASS), CLOSING | {Action.RECHECK: Event.RECHECKED}, {Step.READY}),
        ((*LINKED, Event.OTHER_FLIGHT, Event.CHECKS_FAIL), CLOSING, {Step.NOT_READY}),
        (
            (Event.LINK_DOWN, Event.NOTHING_OWED, Event.CHECKS_FAIL),
            {Action.DIAL: Event.DIAL_FAILED, Action.SAVE: Event.SAVED},
            {Step.RECONNECTING, Step.LOST},
        ),
    ],
    ids=["the flight ended", "the drone restarted", "a drone with no module answers", "nothing answers"],
)
def test_there_is_no_dead_end(facts, results, at_rest):
    ends = {settle(step, facts, results) for step in Step}
    assert ends == at_rest | {Step.DISCONNECTED, Step.LOST_DISCONNECTED}
    assert all(end.allows(Event.CONNECT) or end.allows(Event.DISCONNECT) for end in ends)


def test_quitting_works_everywhere():
    assert {transition(step, Event.QUIT).step or step for step in Step} == {Step.DISCONNECTED}


def walk(step, *events):
    """The steps entered and the actions taken, in order."""
    trail = []
    for event in events:
        new, actions = transition(step, event)
        if new not in (None, step):
            trail.append(new)
        trail += actions
        step = new or step
    return trail


S, E, A = Step, Event, Action


@pytest.mark.parametrize(
    ("start", "events", "trail"),
    [
        (
            S.DISCONNECTED,
            (E.CONFIGURE, E.CONNECT, E.TICK, E.LINK_UP, E.TICK, E.NOT_STILL, E.CONFIGURE, E.ALL_FLOWN),
            [S.CONNECTING, A.DIAL, S.NOT_READY, A.BEAT_IF_IDLE, A.UPLOAD, S.HOLD_STILL, S.NOT_READY, S.COMPLETE],
        ),
        (
            S.CONFIRMING,
            (E.TICK, E.SETTINGS_MATCH, E.DRONE_WAITING, E.DRONE_RECOVERING, E.TICK, E.DRONE_HOVERING, E.DRONE_WAITING),
            [A.READ_CHECKSUM, S.CONFIRMED, A.ADOPT_SETTINGS, S.ARMED, S.RECOVERING, A.BEAT, S.HOVERING],
        ),
        (S.CHECKING, (E.CHECKS_PASS, E.RECHECKED, E.DISK_FAILED), [A.RECHECK, S.ARMING, A.OPEN_TRIAL, S.NOT_READY]),
        (S.HOVERING, (E.STOP, E.STOP_CONFIRMED), [S.STOPPING, S.FETCHING]),
        (S.SAVING, (E.TIME_UP, E.SAVED), [A.SAVE, S.NOT_READY, A.UPLOAD]),
        (S.LOST_DISCONNECTED, (E.CONNECT, E.LINK_UP, E.DRONE_ENDED), [S.LOST, S.DISARMING, S.FETCHING]),
        (
            S.READY,
            (E.HOP, E.CHECKS_PASS, E.RECHECKED, E.TICK, E.DRONE_COUNTING_DOWN, E.DRONE_HOPPING, E.TICK,
             E.DRONE_DESCENDING),
            [S.HOP_CHECKING, A.RECHECK_HOP, S.HOP_ARMING, A.OPEN_HOP, A.SEND_HOP, S.HOP_COUNTDOWN, S.HOPPING, A.BEAT,
             S.DESCENDING],
        ),
        (S.HOP_CHECKING, (E.NOT_RESTING,), [S.NOT_READY, A.REFUSE]),
        (S.HOP_CHECKING, (E.MOTORS_DISABLED,), [S.NOT_READY, A.REFUSE]),
    ],
    ids=[
        "setting up", "a throw", "a disk that fails", "a stop", "a full disk", "a trial left by disconnecting",
        "a hop", "a hop in the hand", "a hop in a dry run",
    ],
)  # fmt: skip
def test_the_usual_ways_through(start, events, trail):
    assert walk(start, *events) == trail


def test_a_drone_that_is_left_to_disarm_is_still_kept_sending():
    assert walk(S.DISARMING, E.TICK) == [A.PING]


def test_a_campaign_can_be_opened_with_no_drone():
    assert Step.DISCONNECTED.allows(Event.CONFIGURE)
