import dataclasses
import json
import os
from pathlib import Path

import matplotlib
import pytest
from wearline import _core
from wearline.cli._app import run

matplotlib.use("Agg")


@pytest.fixture
def data():
    """The folder of real degradation records, which are other people's and not part of the project."""
    if not os.environ.get("WEARLINE_DATA"):
        pytest.skip("set WEARLINE_DATA to the folder of real degradation records (see docs/how-to/develop.md)")
    return Path(os.environ["WEARLINE_DATA"])


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@dataclasses.dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))


@pytest.fixture
def cli(capsys):
    def cli(*arguments):
        with pytest.raises(SystemExit) as stopped:
            run([str(argument) for argument in arguments])
        return Finished(stopped.value.code, *capsys.readouterr())

    return cli


@pytest.fixture(params=["portable", "sse2", "avx2", "avx512", "neon"])
def instructions(request, monkeypatch):
    """Returns a function that switches to one instruction set."""
    if not _core.supports(_core.Instructions.__members__[request.param]):
        pytest.skip(f"this processor lacks {request.param}")
    return lambda: monkeypatch.setenv("WEARLINE_INSTRUCTIONS", request.param)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
