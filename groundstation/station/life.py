"""The life of a trial or a hop, as one table of steps, events and actions. It has no threads, clock or I/O.

An event that has no row in a step changes nothing there. So a request is on offer just where it has a row, and the
buttons, the terminal and the banner all go by that.
"""

from enum import StrEnum, auto
from typing import NamedTuple


class Step(StrEnum):
    """Where the station is in the life of a trial."""

    DISCONNECTED = auto()
    CONNECTING = auto()
    RECONNECTING = auto()
    STOP_PENDING = auto()  # a stop is owed to a live drone that this station did not arm
    NOT_READY = auto()
    HOLD_STILL = auto()
    READY = auto()
    COMPLETE = auto()
    COUNTDOWN = auto()
    CHECKING = auto()
    HOP_CHECKING = auto()
    # From here on a trial or a hop is open.
    HOP_ARMING = auto()
    HOP_COUNTDOWN = auto()  # the drone's own, at whose end it starts its rotors
    HOPPING = auto()
    ARMING = auto()
    CONFIRMING = auto()  # the station checks which settings the drone has latched
    CONFIRMED = auto()
    ARMED = auto()  # the one step that says THROW
    DISARMING = auto()  # by withholding the heartbeat; a stop would drop a drone that has just left the hand
    RECOVERING = auto()
    HOVERING = auto()
    DESCENDING = auto()
    STOPPING = auto()
    LOST = auto()
    LOST_STOP_PENDING = auto()  # lost, and owed a stop
    LOST_DISCONNECTED = auto()  # lost, and disconnected by the operator
    FETCHING = auto()
    SAVING = auto()

    def allows(self, event: "Event") -> bool:
        """Return whether the table has a row for the event in this step."""
        return (self, event) in TABLE

    @property
    def in_trial(self) -> bool:
        """Whether a trial or a hop is open."""
        return self in IN_TRIAL

    @property
    def awaits_take_off(self) -> bool:
        """Whether a hop has been asked for and its rotors have yet to start."""
        return self in (S.HOP_CHECKING, *_BEFORE_TAKE_OFF)

    @property
    def may_be_live(self) -> bool:
        """Whether the drone may be armed.

        That is so from the request to arm until it is known to be at rest, unless the operator has let go of it.
        """
        return self in (S.STOP_PENDING, *_ASKED, *_SENT, *_ACKNOWLEDGED, S.STOPPING, S.LOST, S.LOST_STOP_PENDING)


class Event(StrEnum):
    """What the table is told."""

    # The operator's requests. A stop has gone to the link already, and does not wait for this table.
    CONNECT = auto()
    DISCONNECT = auto()
    CONFIGURE = auto()
    ARM = auto()
    HOP = auto()
    STOP = auto()
    QUIT = auto()
    # What is so. Each is repeated for as long as it holds.
    TICK = auto()
    TIME_UP = auto()
    LAPSED = auto()  # the request to arm is too old
    LINK_UP = auto()
    LINK_DOWN = auto()
    TELEMETRY_LATE = auto()
    STOP_HEARD = auto()
    STOP_UNHEARD = auto()
    STOP_OWED = auto()
    NOTHING_OWED = auto()
    STOP_CONFIRMED = auto()
    CHECKS_PASS = auto()
    CHECKS_FAIL = auto()
    NOT_STILL = auto()
    ALL_FLOWN = auto()
    TRIAL_LEFT_OPEN = auto()  # by a station that was killed
    DRONE_ARMING = auto()
    DRONE_WAITING = auto()
    DRONE_COUNTING_DOWN = auto()
    DRONE_HOPPING = auto()
    DRONE_RECOVERING = auto()
    DRONE_HOVERING = auto()
    DRONE_DESCENDING = auto()
    DRONE_ENDED = auto()
    OTHER_FLIGHT = auto()  # not armed yet, restarted, swapped, or armed by someone else
    # What came of an action.
    DIAL_FAILED = auto()
    RECHECKED = auto()
    NOT_RESTING = auto()
    MOTORS_DISABLED = auto()
    DISK_FAILED = auto()
    SETTINGS_MATCH = auto()
    SETTINGS_DIFFER = auto()
    FETCHED = auto()
    SAVED = auto()


class Action(StrEnum):
    """What the table has the pilot do."""

    DIAL = auto()
    HANG_UP = auto()
    UPLOAD = auto()
    RECHECK = auto()
    RECHECK_HOP = auto()
    REFUSE = auto()
    OPEN_TRIAL = auto()
    OPEN_HOP = auto()
    RESUME_TRIAL = auto()
    SEND_ARM = auto()
    SEND_HOP = auto()
    BEAT = auto()
    BEAT_IF_IDLE = auto()  # so that a drone that someone else armed gets no heartbeat from us
    PING = auto()  # with no heartbeat to hear, the drone would take the link for dead and stop sending
    READ_CHECKSUM = auto()
    ADOPT_SETTINGS = auto()  # without this, a trial that flew is saved under no law
    NOTE_CAUSE = auto()
    SEND_STOP = auto()
    FETCH = auto()
    SAVE = auto()


class Transition(NamedTuple):
    """The step to go to, or None to stay, and the actions to take there in order."""

    step: Step | None  # entering one starts its time limit, even from itself
    actions: tuple[Action, ...]


# Short names keep each row of the table on one line.
S = Step
E = Event
A = Action
_STAY = None
_UNLINKED = (S.CONNECTING, S.RECONNECTING)
_AT_REST = (S.NOT_READY, S.HOLD_STILL, S.READY, S.COMPLETE)
_ASKED = (S.COUNTDOWN, S.CHECKING, S.HOP_CHECKING)
_SENT = (S.ARMING, S.HOP_ARMING)
_BEFORE_TAKE_OFF = (S.HOP_ARMING, S.HOP_COUNTDOWN)
_BEFORE_THROW_IS_SAID = (S.ARMING, S.CONFIRMING, S.CONFIRMED)
_WAITING = (S.CONFIRMED, S.ARMED, S.DISARMING)
_FLYING = (S.RECOVERING, S.HOVERING, S.DESCENDING)
_ACKNOWLEDGED = (S.CONFIRMING, *_WAITING, *_FLYING, S.HOP_COUNTDOWN, S.HOPPING)
_LINKED_TRIAL = (*_SENT, *_ACKNOWLEDGED, S.STOPPING, S.FETCHING)
_LEFT_TO_THE_DRONE = tuple(step for step in _LINKED_TRIAL if step not in _BEFORE_TAKE_OFF)  # if the link is lost
IN_TRIAL = (*_LINKED_TRIAL, S.LOST, S.LOST_STOP_PENDING, S.LOST_DISCONNECTED, S.SAVING)
_NO_TRIAL = (*_UNLINKED, S.STOP_PENDING, *_AT_REST, *_ASKED)
_DRONE_IN_THROW = (E.DRONE_WAITING, E.DRONE_RECOVERING, E.DRONE_HOVERING)
_DRONE_IN_HOP = (E.DRONE_COUNTING_DOWN, E.DRONE_HOPPING)
_DRONE_LIVE = (E.DRONE_ARMING, *_DRONE_IN_THROW, E.DRONE_DESCENDING)

# A countdown's limit is the operator's. Checking goes on until the request to arm lapses.
TIME_LIMITS_S = {S.ARMING: 2.0, S.HOP_ARMING: 2.0, S.STOPPING: 5.0, S.SAVING: 1.0}

_ROWS: list[tuple[tuple[Step, ...], Event, Step | None, list[Action]]] = [
    # In these steps,                    on this event,      go to,               and do this.
    ((S.DISCONNECTED,),                  E.CONNECT,          S.CONNECTING,        []),
    ((*_UNLINKED, S.STOP_PENDING),       E.TICK,             _STAY,               [A.DIAL]),
    ((S.CONNECTING,),                    E.DIAL_FAILED,      S.DISCONNECTED,      [A.HANG_UP]),
    (_UNLINKED,                          E.LINK_UP,          S.NOT_READY,         []),
    (_AT_REST,                           E.LINK_DOWN,        S.RECONNECTING,      []),
    ((*_UNLINKED, *_AT_REST),            E.DISCONNECT,       S.DISCONNECTED,      [A.HANG_UP]),
    ((S.RECONNECTING, *_AT_REST),        E.STOP_OWED,        S.STOP_PENDING,      []),
    ((S.STOP_PENDING,),                  E.NOTHING_OWED,     S.NOT_READY,         []),

    # At rest.
    ((S.DISCONNECTED, S.RECONNECTING),   E.CONFIGURE,        _STAY,               []),
    (_AT_REST,                           E.CONFIGURE,        S.NOT_READY,         []),
    ((*_AT_REST, *_ASKED),               E.TICK,             _STAY,               [A.BEAT_IF_IDLE, A.UPLOAD]),
    (_AT_REST,                           E.CHECKS_FAIL,      S.NOT_READY,         []),
    (_AT_REST,                           E.NOT_STILL,        S.HOLD_STILL,        []),
    (_AT_REST,                           E.CHECKS_PASS,      S.READY,             []),
    ((*_AT_REST, *_ASKED),               E.ALL_FLOWN,        S.COMPLETE,          []),

    # One request arms once, and soon.
    ((S.HOLD_STILL, S.READY),            E.ARM,              S.COUNTDOWN,         []),
    (_ASKED,                             E.STOP,             S.NOT_READY,         []),
    (_ASKED,                             E.LINK_DOWN,        S.RECONNECTING,      [A.REFUSE]),
    (_ASKED,                             E.STOP_UNHEARD,     S.NOT_READY,         [A.REFUSE]),
    ((S.COUNTDOWN,),                     E.TIME_UP,          S.CHECKING,          []),
    (_ASKED,                             E.LAPSED,           S.NOT_READY,         [A.REFUSE]),
    ((S.CHECKING,),                      E.CHECKS_PASS,      _STAY,               [A.RECHECK]),
    ((S.CHECKING,),                      E.RECHECKED,        S.ARMING,            [A.OPEN_TRIAL]),
    (_SENT,                              E.DISK_FAILED,      S.NOT_READY,         []),
    ((S.ARMING,),                        E.TICK,             _STAY,               [A.SEND_ARM]),
    (_SENT,                              E.TIME_UP,          S.STOPPING,          [A.NOTE_CAUSE, A.SEND_STOP]),
    (_SENT,                              E.LAPSED,           S.STOPPING,          [A.NOTE_CAUSE, A.SEND_STOP]),
    *(((S.ARMING,),                      event,              S.CONFIRMING,        []) for event in _DRONE_LIVE),
    ((S.CONFIRMING,),                    E.TICK,             _STAY,               [A.READ_CHECKSUM]),
    ((S.CONFIRMING,),                    E.SETTINGS_MATCH,   S.CONFIRMED,         [A.ADOPT_SETTINGS]),
    ((S.CONFIRMING,),                    E.SETTINGS_DIFFER,  S.STOPPING,          [A.NOTE_CAUSE, A.SEND_STOP]),
    ((S.CONFIRMED,),                     E.DRONE_WAITING,    S.ARMED,             []),

    # A hop has a request and steps of its own. Until it takes off, any doubt stops it.
    ((S.HOLD_STILL, S.READY),            E.HOP,              S.HOP_CHECKING,      []),
    ((S.HOP_CHECKING,),                  E.CHECKS_PASS,      _STAY,               [A.RECHECK_HOP]),
    ((S.HOP_CHECKING,),                  E.MOTORS_DISABLED,  S.NOT_READY,         [A.REFUSE]),
    ((S.HOP_CHECKING,),                  E.NOT_RESTING,      S.NOT_READY,         [A.REFUSE]),
    ((S.HOP_CHECKING,),                  E.RECHECKED,        S.HOP_ARMING,        [A.OPEN_HOP]),
    ((S.HOP_ARMING,),                    E.TICK,             _STAY,               [A.SEND_HOP]),
    ((S.HOP_ARMING,),                    E.DRONE_COUNTING_DOWN, S.HOP_COUNTDOWN,  []),
    (_BEFORE_TAKE_OFF,                   E.STOP_HEARD,       _STAY,               [A.BEAT]),
    (_BEFORE_TAKE_OFF,                   E.STOP_UNHEARD,     S.STOPPING,          [A.NOTE_CAUSE, A.SEND_STOP]),
    (_BEFORE_TAKE_OFF,                   E.TELEMETRY_LATE,   S.STOPPING,          [A.NOTE_CAUSE, A.SEND_STOP]),
    (_BEFORE_TAKE_OFF,                   E.LINK_DOWN,        S.LOST,              [A.NOTE_CAUSE, A.SEND_STOP]),
    ((*_BEFORE_TAKE_OFF, S.DISARMING),   E.DRONE_HOPPING,    S.HOPPING,           []),
    ((*_BEFORE_TAKE_OFF, S.HOPPING),     E.DRONE_DESCENDING, S.DESCENDING,        []),
    ((S.HOPPING,),                       E.TICK,             _STAY,               [A.BEAT]),

    # A drone that has armed for the other kind of flight is stopped, or after THROW left without a heartbeat.
    *((_BEFORE_TAKE_OFF, event, S.STOPPING, [A.NOTE_CAUSE, A.SEND_STOP]) for event in _DRONE_IN_THROW),
    *((_BEFORE_THROW_IS_SAID, event, S.STOPPING, [A.NOTE_CAUSE, A.SEND_STOP]) for event in _DRONE_IN_HOP),
    *(((S.ARMED,), event, S.DISARMING, [A.NOTE_CAUSE]) for event in _DRONE_IN_HOP),

    # A waiting drone gets its heartbeat only while Stop can be heard.
    ((*_BEFORE_THROW_IS_SAID, S.ARMED),  E.STOP_HEARD,       _STAY,               [A.BEAT]),
    (_BEFORE_THROW_IS_SAID,              E.STOP_UNHEARD,     S.STOPPING,          [A.NOTE_CAUSE, A.SEND_STOP]),
    ((S.ARMED,),                         E.STOP_UNHEARD,     S.DISARMING,         [A.NOTE_CAUSE]),
    ((S.DISARMING,),                     E.TICK,             _STAY,               [A.PING]),

    # The flight goes forward only.
    (_WAITING,                           E.DRONE_RECOVERING, S.RECOVERING,        []),
    ((*_WAITING, S.RECOVERING),          E.DRONE_HOVERING,   S.HOVERING,          []),
    ((*_WAITING, *_FLYING),              E.DRONE_DESCENDING, S.DESCENDING,        []),
    (_FLYING,                            E.TICK,             _STAY,               [A.BEAT]),
    ((*_SENT, *_ACKNOWLEDGED),           E.STOP,             S.STOPPING,          []),
    (_LINKED_TRIAL,                      E.DRONE_ENDED,      S.FETCHING,          []),
    (_ACKNOWLEDGED,                      E.OTHER_FLIGHT,     S.FETCHING,          []),
    ((S.STOPPING,),                      E.STOP_CONFIRMED,   S.FETCHING,          []),
    ((S.STOPPING,),                      E.TIME_UP,          S.FETCHING,          []),

    # A lost trial stays open, for the drone holds its record. THROW is never said twice.
    (_LEFT_TO_THE_DRONE,                 E.LINK_DOWN,        S.LOST,              []),
    ((S.LOST, S.LOST_STOP_PENDING),      E.TICK,             _STAY,               [A.DIAL]),
    ((S.LOST, S.LOST_STOP_PENDING),      E.LINK_UP,          S.DISARMING,         []),
    ((S.LOST,),                          E.STOP_OWED,        S.LOST_STOP_PENDING, []),
    ((S.LOST_STOP_PENDING,),             E.NOTHING_OWED,     S.LOST,              []),
    ((S.LOST,),                          E.DISCONNECT,       S.LOST_DISCONNECTED, [A.HANG_UP]),
    ((S.LOST_DISCONNECTED,),             E.CONNECT,          S.LOST,              []),
    ((S.LOST_DISCONNECTED,),             E.STOP,             S.LOST,              []),
    (_AT_REST,                           E.TRIAL_LEFT_OPEN,  S.DISARMING,         [A.RESUME_TRIAL]),

    # Its end.
    ((S.FETCHING,),                      E.TICK,             _STAY,               [A.READ_CHECKSUM, A.FETCH]),
    ((S.FETCHING,),                      E.SETTINGS_MATCH,   _STAY,               [A.ADOPT_SETTINGS]),
    ((S.FETCHING,),                      E.FETCHED,          S.SAVING,            [A.SAVE]),
    ((S.SAVING,),                        E.TIME_UP,          S.SAVING,            [A.SAVE]),
    ((S.SAVING,),                        E.SAVED,            S.NOT_READY,         [A.UPLOAD]),
    (IN_TRIAL,                           E.QUIT,             S.DISCONNECTED,      [A.HANG_UP, A.SAVE]),
    (_NO_TRIAL,                          E.QUIT,             S.DISCONNECTED,      [A.HANG_UP]),
]  # fmt: skip


def _table_by_step_and_event() -> dict[tuple[Step, Event], Transition]:
    table = {}
    for steps, event, next_step, actions in _ROWS:
        for step in steps:
            table[step, event] = Transition(next_step, tuple(actions))
    return table


TABLE = _table_by_step_and_event()
_NO_ROW = Transition(_STAY, ())


def transition(step: Step, event: Event) -> Transition:
    """Return what the event does in that step, which is nothing if the table has no row for it."""
    return TABLE.get((step, event), _NO_ROW)
