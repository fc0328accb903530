"""Files that another program has open. It needs no pytest, so that `./dev cross` can run it as a script on Windows."""

import runpy
import tempfile
import threading
from pathlib import Path

try:
    from wearline.files import _sharing

    SHARING = vars(_sharing)
except ImportError:
    SHARING = runpy.run_path(str(Path(__file__).parents[2] / "python/wearline/files/_sharing.py"))


def test_a_file_is_replaced_once_its_reader_lets_go(tmp_path):
    target, scratch = tmp_path / "report.html", tmp_path / "scratch"
    target.write_text("old")
    scratch.write_text("new")
    reader = open(target)  # noqa: SIM115
    (closing := threading.Timer(0.3, reader.close)).start()
    SHARING["replace"](scratch, target)
    closing.join()
    assert target.read_text() == "new"


def test_a_followed_log_can_be_rotated(tmp_path):
    log = tmp_path / "signals.log"
    log.write_bytes(b"first\r\n")
    with SHARING["open_to_follow"](log) as followed:
        log.rename(tmp_path / "signals.log.1")
        log.write_bytes(b"second\r\n")
        assert followed.read(99) == b"first\r\n"


if __name__ == "__main__":
    for test in (test_a_file_is_replaced_once_its_reader_lets_go, test_a_followed_log_can_be_rotated):
        with tempfile.TemporaryDirectory() as folder:
            test(Path(folder))
    print("2 tests of shared files passed")
