import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

from testbed.rig import radio_rig, running, stepped_rig

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ |= {"SPEECHD_ADDRESS": f"unix_socket:{os.devnull}", "SPEECHD_CMD": os.devnull}  # not the user's own service
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command that a test runs compiles the package again
os.environ["MPLCONFIGDIR"] = matplotlib.get_cachedir()  # or it would list the fonts again in each test's own cache
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=150, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _own_log_for_shared_fixtures(tmp_path_factory):
    """Keep the stations of session and module fixtures, which come before `_own_cache`, out of the user's log."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch):
    """Each test starts as a user who has compiled and allowed no law."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))  # for the log
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))  # for what each drone has passed


@pytest.fixture
def rig(tmp_path):
    """A station with a campaign, stepped together with its virtual drone."""
    with stepped_rig(tmp_path / "campaign") as rig:
        yield rig


@pytest.fixture
def radio(tmp_path):
    """A station with a campaign, in real time on cflib's radio driver."""
    with radio_rig(tmp_path / "campaign") as rig:
        yield rig


@pytest.fixture
def real_logs():
    folder = os.environ.get("GROUNDSTATION_REAL_LOGS")
    if not folder:
        pytest.skip("GROUNDSTATION_REAL_LOGS is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def _flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flown") / "campaign"
    with stepped_rig(folder, trials=4) as rig:
        for _ in range(8):
            rig.fly()
    return folder


@pytest.fixture
def campaign(_flown, tmp_path):
    """A finished campaign of four recoveries each for tau_b and tau_2, free to change."""
    return shutil.copytree(_flown, tmp_path / "campaign")


@pytest.fixture
def cli(tmp_path):
    def run(*arguments, stdin="", **environment):
        command = [sys.executable, "-m", "groundstation", *map(str, arguments)]
        result = subprocess.run(
            command, input=stdin, capture_output=True, encoding="utf-8", timeout=150, cwd=tmp_path,
            start_new_session=True,  # or in a background job, `run` would rightly refuse to arm
            env=os.environ | {"PYTHONIOENCODING": "utf-8"} | environment,
        )  # fmt: skip
        assert "Traceback" not in result.stderr, result.stderr
        return result

    return run


@pytest.fixture
def served():
    """`groundstation virtual` in a process of its own. Gives its URI."""
    command = [sys.executable, "-m", "groundstation", "virtual", "--port", "0", "--speed", "10"]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield server.stdout.readline().strip()


@pytest.fixture
def no_figures(monkeypatch):
    """They take most of an export's time."""
    monkeypatch.setattr("groundstation.analysis.report.export._start_figures", lambda *_: iter(()))


@pytest.fixture
def brief_tuning(monkeypatch):
    for name, value in {
        "search.GENERATIONS": 4,
        "search.THROWS": 4,
        "tune._CHECKED": 16,
        "tune._CHECKED_HARDER": 4,
    }.items():
        monkeypatch.setattr(f"groundstation.studies.tuning.{name}", value)
