"""Jobs for `Isolated` that end in each possible way. They import little, so that their process starts quickly."""

import os
import resource
import signal
import time

from groundstation.errors import InputError


class UnpicklableError(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def echo(inbox):
    yield os.getpid()
    yield inbox.get()


def signal_itself(_, number):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    yield "started"
    signal.raise_signal(number)


def exit_with(_, status):
    yield "started"
    os._exit(status)


def compute(_, cpu_s):
    """Use this much processor time without a result."""
    yield "started"
    until_s = time.process_time() + cpu_s
    while time.process_time() < until_s:
        pass
    yield "finished"


def starve(_, duration_s):
    """Get no processor time, as on an overloaded computer."""
    yield "started"
    time.sleep(duration_s)
    yield "finished"


def refuse(_):
    yield "started"
    raise InputError("The mass is wrong.")


def look_up_missing_key(_):
    yield {}["mass"]


def raise_unpicklable(_):
    yield "started"
    raise UnpicklableError("this", "that")
