import re
import subprocess
import sys
from pathlib import Path

import pytest
import wearline as wl
from support import ROOT

EXAMPLE = ROOT / "examples/embedding"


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


@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF symbols")
def test_the_library_has_no_global_state_and_none_of_eigens_names():
    folder = Path(output(sys.executable, "-m", "wearline", "--cmake-dir")).parents[1]
    symbols = output("objdump", "--syms", "--demangle", folder / "libwearline_core.a").splitlines()
    variables = [own for own in symbols if re.search(r" \.t?(bss|data)(?!\.rel\.(ro|local\.DW))\S*\s+0*[1-9a-f]", own)]
    # Eigen notes the sizes of the caches once.
    assert [own for own in variables if "m_cacheSizes" not in own and "__ioinit" not in own] == []
    assert any("wearline_eigen::" in own for own in symbols)
    assert [own for own in symbols if re.search(r"\bEigen::", own)] == []


def test_the_headers_need_only_the_standard_library_and_one_another():
    headers = "".join(path.read_text() for path in (ROOT / "cpp/include").rglob("*.hpp"))
    included = re.findall(r"#include (\S+)", headers)
    assert included and all(re.fullmatch(r'<\w+>|"wearline/.*"', name) for name in included)
