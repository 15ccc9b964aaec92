"""A wheel built from the sdist, used from outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow  # Each test builds a wheel.

CHECKOUT = Path(__file__).parents[1]


def unpacked_wheel(folder, **environment):
    source = shutil.copytree(
        CHECKOUT, folder / "source", ignore=shutil.ignore_patterns(".*", "example-*", "build", "*.egg-info")
    )
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder / "dist", source]
    subprocess.run(command, check=True, capture_output=True, timeout=170, env=os.environ | environment)
    zipfile.ZipFile(next(folder.glob("dist/*.whl"))).extractall(folder / "site")
    return folder / "site"


@pytest.fixture
def from_wheel(cli, tmp_path):
    def install(**environment):
        # The checkout's editable install must not fill in for what the wheel lacks.
        site = unpacked_wheel(tmp_path, **environment)
        (site / "sitecustomize.py").write_text(
            "import sys\nsys.meta_path[:] = [f for f in sys.meta_path if 'Editable' not in repr(f)]\n"
        )
        return lambda *arguments: cli(*arguments, PYTHONPATH=str(site))

    return install


def test_the_wheel_flies_the_demo_checks_a_new_law_and_exports_the_module(from_wheel, tmp_path):
    groundstation = from_wheel()
    assert groundstation("demo", "--headless", "--out", "demo").returncode == 0
    assert (tmp_path / "demo/report.html").exists()
    assert groundstation("law", "new", "mine").returncode == 0
    checked = groundstation("law", "check", "mine.c", "--n", 10)
    assert checked.returncode == 0 and "SIMULATED" in checked.stdout and "worst step" in checked.stdout
    assert groundstation("firmware", "export", "module").returncode == 0
    assert {"tumble.c", "tumble_adapter.c", "tumble_tables.def"} <= {
        path.name for path in (tmp_path / "module").iterdir()
    }


@pytest.mark.skipif(sys.platform == "win32", reason="CC does not choose the compiler there")
def test_without_a_compiler_all_but_the_simulator_works(from_wheel, served, tmp_path):
    groundstation = from_wheel(CC="no-such-compiler")
    refused = groundstation("demo", "--headless")
    assert refused.returncode == 1 and "C compiler" in refused.stderr
    assert groundstation("params", "upload", "--uri", served, "paper").returncode == 0
    assert groundstation("export", CHECKOUT / "logs/example-simulated", "--out", "out").returncode == 0
