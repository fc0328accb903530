import json
import subprocess
import sys

import pytest
import wearline as wl
from monitoring import PLANT, counts
from support import free_port, wait_for

pytest.importorskip("asyncua")

# Each line of its input is a variable, a value, the second of its time, and perhaps the name of a status.
SERVER = """
import asyncio, datetime, sys
from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole

class Users:
    def get_user(self, server, username=None, password=None, certificate=None):
        return User(role=UserRole.User) if (username, password) == ("floor", "s3cret") else None

def reading(value, second, status="Good"):
    moment = datetime.datetime.fromtimestamp(1_760_000_400 + float(second), datetime.UTC)
    return ua.DataValue(ua.Variant(float(value)), ua.StatusCode(getattr(ua.StatusCodes, status)), moment)

async def main(url, first, *keys):
    server = Server(user_manager=Users()) if keys else Server()
    await server.init()
    server.set_endpoint(url)
    policies = ua.SecurityPolicyType
    server.set_security_policy([policies.Basic256Sha256_SignAndEncrypt if keys else policies.NoSecurity])
    if keys:
        await server.load_certificate(keys[0])
        await server.load_private_key(keys[1])
    hall, variables = await server.nodes.objects.add_object(2, "Hall"), {}
    for name in ("PressWear", "LatheWear", "Humidity"):
        variables[name] = await hall.add_variable(ua.NodeId(name, 2), f"2:{name}", 0.0)
        await server.write_attribute_value(variables[name].nodeid, reading(1, first))
    async with server:
        print("ready", flush=True)
        while line := await asyncio.to_thread(sys.stdin.readline):
            name, *rest = line.split()
            await server.write_attribute_value(variables[name].nodeid, reading(*rest))

asyncio.run(main(*sys.argv[1:]))
"""
TAGGED = PLANT.replace_machine("M1", signal="Hall/PressWear").replace_machine("M2", signal="ns=2;s=LatheWear")


@pytest.fixture
def url():
    return f"opc.tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def serve(url):
    started = []

    def serve(first=0, *keys):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        started.append(subprocess.Popen([sys.executable, "-c", SERVER, url, str(first), *keys], text=True, **pipes))
        assert started[-1].stdout.readline() == "ready\n"
        return started[-1]

    yield serve
    for process in started:
        with process:
            process.kill()


def test_a_server_that_restarts(start, serve, url, tmp_path):
    TAGGED.save(tmp_path / "line.toml")
    server, process = serve(), start("--opcua", url)
    wait_for(lambda: counts(tmp_path)["readings"] == 2)
    changes = [f"PressWear {1 + k / 1000} {k}" for k in range(1, 501)]  # Many to each publication.
    print(*changes, "LatheWear 9 501 BadSensorFailure", "Humidity 9 1", sep="\n", file=server.stdin, flush=True)
    wait_for(lambda: counts(tmp_path)["readings"] == 502 and counts(tmp_path).get("bad_quality"))
    server.kill()
    server.wait()
    server = serve(600)
    wait_for(lambda: counts(tmp_path)["readings"] == 504)
    print("LatheWear 1.25 601", file=server.stdin, flush=True)
    last = next(own for own in map(json.loads, process.stdout) if own["counts"]["readings"] == 505)
    assert {kind: n for kind, n in last["counts"].items() if n} == {"readings": 505, "bad_quality": 1}
    assert (last["machines"][1]["level"], last["time"]) == (1.25, pytest.approx(1_760_001_001 / 3600, abs=1e-6))
    process.terminate()
    assert "reconnected to the server" in process.communicate()[1]


def test_listening_lists_the_variables_and_an_unknown_node_is_named(serve, url):
    serve()
    heard = wl.listen(url, plant=TAGGED.replace_machine("M2", signal="ns=2;s=Gone"), seconds=1)
    mapped = {tag.name: tag.maps_to for tag in heard.tags}
    assert (mapped["Hall/PressWear"], mapped["Hall/Humidity"]) == ('the signal of "M1"', None)
    assert any("BadNodeIdUnknown" in note for note in heard.notes)
    assert heard.plot().axes


def test_no_server_is_a_clear_error(start, url):
    assert f"cannot use the server at {url}" in start("--opcua", url).communicate()[1]


def test_certificates_and_a_password_that_is_never_printed(start, serve, url, tmp_path):
    TAGGED.save(tmp_path / "line.toml")
    for name in ("server", "client"):
        files = ["-keyout", f"{name}-key.pem", "-out", f"{name}.pem", "-addext", f"subjectAltName=URI:urn:{name}"]
        command = ["openssl", "req", "-x509", "-nodes", "-newkey", "rsa:2048", "-subj", f"/CN={name}", *files]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    serve(0, tmp_path / "server.pem", tmp_path / "server-key.pem")
    good = {"USERNAME": "floor", "PASSWORD": "s3cret", "CERTIFICATE": "client.pem", "KEY": "client-key.pem"}
    good["SERVER_CERTIFICATE"] = "server.pem"

    def connect(**changes):
        return start("--opcua", url, **{f"WEARLINE_OPCUA_{key}": own for key, own in (good | changes).items()})

    for changes in ({"PASSWORD": "wr0ng"}, {"SERVER_CERTIFICATE": "client.pem"}):
        said = "".join(connect(**changes).communicate())
        assert ("cannot use the server" in said, "wr0ng" in said, "s3cret" in said) == (True, False, False)
    connect()
    wait_for(lambda: counts(tmp_path)["readings"] == 2)
