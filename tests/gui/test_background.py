"""How the window runs an action or a background job, and what it tells the operator when one fails."""

import errno
import threading

import pytest
from PyQt5.QtCore import QObject

from groundstation.errors import InputError, explain
from groundstation.gui.widgets.builders import Background, attempt


def raising(error):
    def action():
        raise error

    return action


@pytest.fixture
def told():
    return []


@pytest.fixture
def background(qapp, told):
    owner = QObject()
    yield Background(owner, told.append)


@pytest.mark.parametrize("error", [InputError("Wrong."), OSError(errno.ENOSPC, "Full", "a.csv"), MemoryError()])
def test_an_error_that_the_operator_can_remedy_is_told_as_in_the_terminal(error, told):
    assert not attempt(raising(error), told.append)
    assert told == [explain(error)]


def test_an_unexpected_error_is_raised(told):
    with pytest.raises(KeyError):
        attempt(raising(KeyError("mass")), told.append)
    assert told == []


def test_only_the_latest_result_is_delivered_and_on_the_windows_thread(background, until):
    delivered = []
    background.run(lambda: "superseded", delivered.append)
    background.run(threading.get_ident, lambda worker: delivered.append((worker, threading.get_ident())))
    assert background.is_busy
    until(lambda: not background.is_busy)
    [(worker, receiver)] = delivered
    assert worker != receiver == threading.get_ident()


def test_a_stopped_job_delivers_nothing(background, until, told):
    delivered = []
    background.run(lambda: "stopped", delivered.append)
    background.stop()
    assert not background.is_busy

    later = Background(background, told.append)
    later.run(lambda: "later", delivered.append)
    until(lambda: not later.is_busy)
    assert delivered == ["later"]


def test_a_result_may_start_the_next_job_whose_error_is_told(background, until, told):
    background.run(lambda: None, lambda _: background.run(raising(InputError("Wrong.")), told.append))
    until(lambda: not background.is_busy)
    assert told == ["Wrong."]
