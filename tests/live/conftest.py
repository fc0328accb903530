import os
import subprocess
import sys

import pytest
from monitoring import PLANT


@pytest.fixture
def start(tmp_path):
    PLANT.save(tmp_path / "line.toml")
    started = []

    def start(*arguments, **environment):
        command = [sys.executable, "-m", "wearline", "monitor", "line.toml", "--state", "state", *map(str, arguments)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, cwd=tmp_path, env=os.environ | environment, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
