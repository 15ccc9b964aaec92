"""The steps that an operator goes through, and what may be asked for in each."""

from enum import Enum, auto

from groundstation.onboard.wire import Phase


class Intent(Enum):
    """Stop is not among these: it is always allowed."""

    CONNECT = auto()
    DISCONNECT = auto()
    CONFIGURE = auto()
    ARM = auto()


class Step(Enum):
    DISCONNECTED = auto()
    CONNECTING = auto()
    RECONNECTING = auto()
    NOT_READY = auto()
    HOLD_STILL = auto()
    READY = auto()
    COUNTDOWN = auto()
    ARMING = auto()
    ARMED = auto()
    RECOVERING = auto()
    HOVERING = auto()
    DESCENDING = auto()
    SAVING = auto()
    COMPLETE = auto()

    def allows(self, intent: Intent) -> bool:
        return intent in _ALLOWED.get(self, ())


_AT_REST = (Intent.DISCONNECT, Intent.CONFIGURE)
# From the countdown until the trial is saved, only Stop is left.
_ALLOWED = {
    Step.DISCONNECTED: (Intent.CONNECT, Intent.CONFIGURE),
    Step.CONNECTING: (Intent.DISCONNECT,),
    Step.RECONNECTING: (Intent.DISCONNECT,),
    Step.NOT_READY: _AT_REST,
    Step.HOLD_STILL: (*_AT_REST, Intent.ARM),
    Step.READY: (*_AT_REST, Intent.ARM),
    Step.COMPLETE: _AT_REST,
}

STEP_OF_PHASE = {
    Phase.ARMING: Step.ARMING,
    Phase.ARMED: Step.ARMED,
    Phase.THROWN: Step.RECOVERING,
    Phase.RECOVERING: Step.RECOVERING,
    Phase.HOVERING: Step.HOVERING,
    Phase.DESCENDING: Step.DESCENDING,
}
