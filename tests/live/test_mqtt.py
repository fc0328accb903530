import json
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from pathlib import Path

import pytest
import wearline as wl
from monitoring import PLANT, Broker, batch, counts, rows
from prometheus_client.parser import text_string_to_metric_families
from support import free_port, wait_for

ROOT = Path(__file__).parent.parent.parent

# An evaluation that takes seconds, and holds the interpreter nearly all the while.
SLOW_MONITOR = """
import sys, time, wearline as wl
with wl.Monitor(wl.load("line.toml"), state="state", on_problem=lambda text: print(text, flush=True)) as monitor:
    for update in monitor.run(wl.Mqtt(sys.argv[1], "wear", version=sys.argv[2])):
        print("evaluating", flush=True)
        end = time.monotonic() + 3
        while time.monotonic() < end:
            sum(range(10**6))
"""


@pytest.mark.parametrize("version", ["5", "3.1.1"])
@pytest.mark.parametrize("total", [6000, pytest.param(100_000, marks=pytest.mark.long)])
def test_a_broker_with_its_defaults_loses_nothing_during_slow_evaluations(tmp_path, version, total):
    PLANT.save(tmp_path / "line.toml")
    broker, started, part = Broker(tmp_path, persistence=False), [], total // 3

    def begin():
        command = [sys.executable, "-c", SLOW_MONITOR, broker.url, version]
        started.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        started[-1].stdout.readline()

    try:
        with broker:
            begin()
            for first in (0, part):
                broker.send(rows(first, first + part - 500))
                started[-1].kill()
                broker.send(rows(first + part - 500, first + part))  # It keeps 1,000 for a client that is away.
                begin()
            wait_for(lambda: counts(tmp_path)["readings"] == 2 * part)
        with broker:
            assert "had kept nothing" in next(text for text in started[-1].stdout if "reconnected" in text)
            broker.send(rows(2 * part, total))
            wait_for(lambda: counts(tmp_path)["readings"] >= total)
    finally:
        for process in started:
            with process:
                process.kill()
    with wl.Monitor(PLANT, state=tmp_path / "state") as monitor:
        assert {kind: n for kind, n in monitor.update().counts.items() if n} == {"readings": total}
        assert monitor.plant == batch(rows(0, total))


def test_mqtt_survives_kills_and_a_restart_of_the_broker(start, tmp_path):
    from paho.mqtt import subscribe

    broker = Broker(tmp_path)
    arguments = ("--mqtt", broker.url, "--topic", "wear", "--publish", "health")
    with broker:
        for k in range(3):
            process = start(*arguments)
            process.stdout.readline()
            broker.send(rows(200 * k, 200 * k + 150))
            process.kill()
            process.wait()
            broker.send(rows(200 * k + 150, 200 * k + 200))
        process = start(*arguments)
        wait_for(lambda: counts(tmp_path)["readings"] == 600)
    with broker:
        broker.send([*rows(600, 650), "x" * 100_000])
        wait_for(lambda: counts(tmp_path).get("oversized") == 1)
        assert counts(tmp_path)["readings"] == 650
        expected = wl.throughput(batch(rows(0, 650))).throughput
        wait_for(
            lambda: (
                json.loads(subscribe.simple("health", hostname="127.0.0.1", port=broker.port).payload)["throughput"]
                == expected
            )
        )
        process.terminate()
        assert "reconnected" in process.communicate()[1]


def test_mqtt_with_tls_and_a_password_that_is_never_printed(start, tmp_path):
    Broker(tmp_path)
    key, certificate, users = (tmp_path / name for name in ("key.pem", "cert.pem", "users"))
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        ["openssl", "req", "-x509", "-nodes", "-newkey", "rsa:2048", "-keyout", key, "-out", certificate, *subject],
        check=True,
        capture_output=True,
    )
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "floor", "s3cret"], check=True, capture_output=True)
    with Broker(tmp_path, f"certfile {certificate}\nkeyfile {key}\npassword_file {users}") as broker:
        arguments = ("--mqtt", broker.url.replace("mqtt", "mqtts"), "--topic", "wear")
        login = {"WEARLINE_MQTT_USERNAME": "floor", "WEARLINE_MQTT_CA": str(certificate)}
        refused = start(*arguments, **login, WEARLINE_MQTT_PASSWORD="wr0ng").communicate()[1]
        assert ("refused the connection" in refused, "wr0ng" in refused) == (True, False)
        assert "CERTIFICATE_VERIFY_FAILED" in start(*arguments).communicate()[1]
        assert "throughput" in start(*arguments, **login, WEARLINE_MQTT_PASSWORD="s3cret").stdout.readline()


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_retained_messages_renew_nothing_and_its_own_update_is_not_read(start, tmp_path, version):
    with Broker(tmp_path) as broker:
        broker.send(['{"machine": "M1", "event": "repair"}'], "plant/events", retain=True)
        broker.send(["4.5"], "plant/M1", retain=True)
        for readings in (2, 3):
            options = ("--topic", "plant/#", "--publish", "plant/health", "--mqtt-version", version)
            process = start("--mqtt", broker.url, *options)
            process.stdout.readline()
            broker.send([str(readings)], "plant/M2")
            wait_for(lambda readings=readings: counts(tmp_path)["readings"] == readings)
            process.terminate()
            process.communicate()
    with wl.Monitor(PLANT, state=tmp_path / "state") as monitor:
        update = monitor.update()
    assert (update["M1"].level, update["M2"].level) == (4.5, 3)
    assert {kind for kind, n in update.counts.items() if n} == {"readings", "retained"}


def test_the_queue_follows_the_state_to_another_host(tmp_path, monkeypatch):
    with Broker(tmp_path) as broker:
        updates = wl.monitor(PLANT, wl.Mqtt(broker.url, "wear"), state=tmp_path / "state")
        next(updates)
        updates.close()
        broker.send(rows(0, 10))
        monkeypatch.setattr(socket, "gethostname", lambda: "another-container")
        updates = wl.monitor(PLANT, wl.Mqtt(broker.url, "wear"), state=(tmp_path / "state").rename(tmp_path / "moved"))
        assert next(update for update in updates if update.counts["readings"] == 10)["M2"].level == 0.0245
        updates.close()


def test_a_subscription_that_is_refused_or_silent_is_reported(start, tmp_path):
    with Broker(tmp_path) as broker:
        process = start("--mqtt", broker.url, "--topic", "waer")
        assert 'nothing has come in 10 s on "waer"' in process.stderr.readline()
        process.kill()
        process.wait()
    plugins = [*Path("/usr/lib").glob("**/mosquitto_dynamic_security.so")] or pytest.skip("needs Mosquitto's plugin")
    (tmp_path / "rules.json").write_text('{"defaultACLAccess": {"subscribe": false}}')
    rules = f"allow_anonymous true\nplugin {plugins[0]}\nplugin_opt_config_file {tmp_path}/rules.json"
    with Broker(tmp_path, rules, persistence=False) as broker:
        refusal = start("--mqtt", broker.url, "--topic", "wear").communicate()[1]
        assert 'refused the subscription: it does not allow the topic "wear"' in refusal


def test_metrics_are_served_on_loopback(start, tmp_path):
    process = start("--metrics", port := free_port(), "--within", 5)
    process.stdin.write("0,M1,1\noops\n2,M1,2\n")
    process.stdin.flush()
    update = next(own for own in map(json.loads, process.stdout) if own["counts"]["readings"] == 2)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics") as page:
        families = list(text_string_to_metric_families(page.read().decode()))
    served = {(own.name, *own.labels.values()): own.value for family in families for own in family.samples}
    first = update["machines"][0]
    assert served["wearline_remaining_life_seconds", "M1", "0.5"] == pytest.approx(3600 * first["p50"])
    assert served["wearline_failure_probability", "M1"] == pytest.approx(first["p_fail"])
    assert (served["wearline_dropped_total", "malformed"], served["wearline_readings_total",]) == (1, 2)
    with socket.socket() as probe:  # A server on all addresses would have taken this one too.
        probe.bind(("127.0.0.2", port))


def test_inspect_shows_a_brokers_tags_and_what_they_map_to(cli, tmp_path):
    PLANT.replace_machine("M1", signal="Lathe.Vib", buffer_signal="Lathe.Queue").save(tmp_path / "line.toml")
    values = [{"id": f"Hall.Lathe.{name}", "v": 3, "q": True, "t": 1.7e12} for name in ("Vib", "Queue", "Temp")]
    with Broker(tmp_path) as broker:
        broker.send([json.dumps({"values": values})], "iotgateway", retain=True)
        heard = cli("inspect", broker.url, "--plant", tmp_path / "line.toml", "--seconds", 1, "--json").json
    assert {tag["name"]: tag["maps_to"] for tag in heard["tags"]} == {
        "Hall.Lathe.Vib": 'the signal of "M1"',
        "Hall.Lathe.Queue": 'the buffer after "M1"',
        "Hall.Lathe.Temp": None,
    }
    assert heard["unheard"] == ["M2"]


# It sends what each line of its input says, as pysparkplug's edge node with one device.
SPARKPLUG_SENDER = """
import sys, pysparkplug as sp
def metric(name, value, kind=sp.DataType.FLOAT):
    return sp.Metric(timestamp=sp.get_current_timestamp(), name=name, datatype=kind, value=value)
node = sp.EdgeNode("hall", "edge", [metric("Uptime", 1.0)])
node.register(sp.Device("press", [metric("Wear", 1.5), metric("Offset", -3, sp.DataType.INT16)]))
node.connect("127.0.0.1", port=int(sys.argv[1]))
for line in sys.stdin:
    node.update_device("press", [metric("Wear", float(line))])
"""


def test_sparkplug_from_another_sender(start, tmp_path):
    if not (python := ROOT / "build/sparkplug/bin/python").exists():
        pytest.skip("needs pysparkplug: run ./dev peers")
    PLANT.replace_machine("M1", signal="press/Wear").replace_machine("M2", signal="Offset").save(tmp_path / "line.toml")
    with Broker(tmp_path) as broker:
        process = start("--mqtt", broker.url, "--topic", "spBv1.0/#", "--silence", 100)
        machines = (own["machines"] for own in map(json.loads, process.stdout))
        next(machines)
        command = [python, "-c", SPARKPLUG_SENDER, str(broker.port)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as sender:
            assert [m["level"] for m in next(own for own in machines if own[1]["level"])] == [1.5, -3]
            time.sleep(0.01)
            print(5.6, file=sender.stdin, flush=True)
            assert next(own for own in machines if own[0]["level"] != 1.5)[0]["level"] == 5.6
            sender.kill()  # The broker then sends its will.
            assert [m["silent"] for m in next(own for own in machines if own[0]["silent"])] == [True, True]


def test_births_are_asked_for_only_when_allowed(start, tmp_path):
    from paho.mqtt import subscribe
    from wearline.live.gateways._sparkplug import payload_class

    data, asked = payload_class()(seq=5), []
    data.metrics.add(alias=7, double_value=1)
    with Broker(tmp_path) as broker:
        place = {"hostname": "127.0.0.1", "port": broker.port}
        listener = threading.Thread(target=lambda: asked.append(subscribe.simple("spBv1.0/+/NCMD/+", **place)))
        listener.start()
        for options, words in (((), "give --rebirth"), (("--rebirth",), "has been asked")):
            assert not asked
            process = start("--mqtt", broker.url, "--topic", "spBv1.0/#", *options)
            process.stdout.readline()
            broker.send([data.SerializeToString()], "spBv1.0/hall/NDATA/edge")
            assert words in next(text for text in process.stderr if "no birth" in text)
            process.terminate()
            process.communicate()
        listener.join()
    (metric,) = payload_class().FromString(asked[0].payload).metrics
    assert (asked[0].topic, metric.name, metric.boolean_value) == (
        "spBv1.0/hall/NCMD/edge",
        b"Node Control/Rebirth",
        True,
    )
