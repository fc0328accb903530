"""A small plant, its readings and a real broker, for the monitor's tests."""

import io
import json
import os
import shutil
import signal
import socket
import subprocess

import pandas as pd
import pytest
from support import WEAR, free_port, line, wait_for

PLANT = line(WEAR | {"rate": 1.2, "mttr": 1, "buffer": 5}, WEAR | {"rate": 1, "mttr": 1}, time_unit="h")


def rows(begin, end):
    return [f"{i // 2 / 100},M{i % 2 + 1},{i / 2000 + i % 7 / 100}" for i in range(begin, end)]


def batch(lines, plant=PLANT):
    names = ["time", "machine", "value", "event"]
    return plant.observe(pd.read_csv(io.StringIO("\n".join(lines)), names=names, dtype=str))


def counts(folder):
    return (
        json.loads((folder / "state").read_text())["content"]["counts"]
        if (folder / "state").exists()
        else {"readings": 0}
    )


class Broker:
    def __init__(self, folder, settings="allow_anonymous true", persistence=True):
        self.program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin") or pytest.skip(
            "needs mosquitto"
        )
        self.port = free_port()
        self.url, self.config = f"mqtt://127.0.0.1:{self.port}", folder / "mosquitto.conf"
        user = "user root" * (os.getuid() == 0)
        self.config.write_text(
            f"{user}\npersistence {str(persistence).lower()}\npersistence_location {folder}/\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )

    def __enter__(self):
        self.process = subprocess.Popen([self.program, "-c", self.config], stderr=subprocess.DEVNULL)
        wait_for(self.answers)
        return self

    def __exit__(self, *exception):
        self.process.send_signal(signal.SIGTERM)
        self.process.wait()

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def send(self, lines, topic="wear", retain=False):
        from paho.mqtt import publish

        publish.multiple([(topic, text, 1, retain) for text in lines], "127.0.0.1", self.port)
