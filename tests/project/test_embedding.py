import subprocess
import sys
from pathlib import Path

import pytest
import wearline as wl

EXAMPLE = Path(__file__).parents[2] / "examples/embedding"


def output(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def test_a_cpp_program_finds_the_installed_library_and_agrees_with_python(tmp_path):
    found = output(sys.executable, "-m", "wearline", "--cmake-dir")
    output("cmake", "-S", EXAMPLE, "-B", tmp_path, "-G", "Ninja", f"-Dwearline_DIR={found}")
    output("cmake", "--build", tmp_path)
    printed = {key: float(value) for key, value in map(str.split, output(tmp_path / "embedding").splitlines())}

    machine = wl.Machine(name="A", rate=1, mtbf=20, mttr=5, buffer=10, buffer_level=4)
    plant = wl.Plant(machines=[machine, machine.replace(name="B")])
    expected = {
        "throughput": wl.throughput(plant).throughput,
        "parts": wl.forecast(plant, 480, replications=1000).parts.mean,
        "connectivity": 0.9 * (1 - 0.5**2),
    }
    assert printed == pytest.approx(expected, abs=1e-6)
