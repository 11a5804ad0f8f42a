"""On public experience, the table that is made with no formula predicts as well as those of R's smoothers."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_graduation_holds_its_own_against_mgcv_and_whittaker_henderson(shared):
    program = {"BESTAND": str(Path(sys.executable).with_name("bestand"))}
    command = [sys.executable, shared / "cases/graduation/bake-off"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | program, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
