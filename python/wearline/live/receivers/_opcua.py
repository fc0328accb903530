"""The OPC UA client. It only browses and subscribes, and stores each change as a JSON message of OPC UA's PubSub."""

import asyncio
import contextlib
import json
import logging
import math
import os
import threading
from pathlib import Path
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509

from wearline.live._inbox import RETAINED
from wearline.live.receivers._pipe import fail, open_inbox, orders, tell

MOST_NODES, DEEPEST, AT_ONCE = 20_000, 12, 50
PUBLISH_MS, QUEUE = 100, 10_000
OVERFLOW = 0x480  # Of a status code: the server dropped values before this one.
POLICIES = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
PREFIX = "WEARLINE_OPCUA_"


def _setting(name: str) -> str | None:
    return os.environ.get(PREFIX + name) or None


def _in_words(error: BaseException) -> str:
    """With no secret in it, whatever a library has put there."""
    text = str(error) or type(error).__name__
    for secret in filter(None, map(_setting, ("PASSWORD", "KEY_PASSWORD"))):
        text = text.replace(secret, "…")
    return text


async def _secure(client: Client) -> None:
    names = ("CERTIFICATE", "KEY", "SERVER_CERTIFICATE")
    if not any(files := list(map(_setting, names))):
        return
    if not all(files):
        fail(
            f"{PREFIX}{names[files.index(None)]} is missing; a secure connection needs "
            f"{', '.join(PREFIX + n for n in names)}"
        )
    if (policy := _setting("POLICY") or POLICIES[0]) not in POLICIES:
        fail(f'{PREFIX}POLICY is "{policy}"; it must be one of {", ".join(POLICIES)}')
    try:
        own, key, servers = (
            uacrypto.CertProperties(content, "pem" if b"-----BEGIN" in content else "der", password)
            for file, password in zip(files, (None, _setting("KEY_PASSWORD"), None), strict=True)
            for content in [Path(file or "").read_bytes()]
        )
        certificate = await uacrypto.load_certificate(own.path_or_content, own.extension)
        with contextlib.suppress(x509.ExtensionNotFound, IndexError):  # Servers check that it is the certificate's.
            subject = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            client.application_uri = subject.get_values_for_type(x509.UniformResourceIdentifier)[0]
        await client.set_security(
            getattr(security_policies, f"SecurityPolicy{policy}"), own, key, server_certificate=servers
        )
    except (OSError, ValueError, TypeError) as error:
        fail(f"cannot use the certificates or the key in {PREFIX}*: {_in_words(error)}")


async def _variables(client: Client) -> dict[str, ua.NodeId]:
    """By their paths below Objects, without the server's own and the properties of others."""
    found, level, seen = dict[str, ua.NodeId](), [("", client.nodes.objects)], set[ua.NodeId]()
    for _ in range(DEEPEST):
        below = []
        for k in range(0, len(level), AT_ONCE):
            part = level[k : k + AT_ONCE]
            listed = await asyncio.gather(*(node.get_children_descriptions() for _, node in part))
            for (path, _), children in zip(part, listed, strict=True):
                for child in children:
                    node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
                    is_property = child.ReferenceTypeId == ua.NodeId(ua.ObjectIds.HasProperty) and path[:-1] in found
                    if node.NamespaceIndex == 0 or node in seen or is_property:
                        continue
                    seen.add(node)
                    name = f"{path}{child.BrowseName.Name}"
                    if child.NodeClass == ua.NodeClass.Variable:
                        found[node.to_string() if name in found else name] = node
                    below.append((name + "/", client.get_node(node)))
            if len(seen) > MOST_NODES:
                tell(problem=f"the server has over {MOST_NODES:,} nodes; give a signal that was not found as a node id")
                return found
        level = below
    return found


class Receiver:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings, self._inbox = settings, open_inbox(settings)
        self.orders: asyncio.Queue[dict[str, Any]] = asyncio.Queue()
        self._chosen: list[str] | None = None
        self._names: dict[ua.NodeId, list[str]] = {}
        self._heard: set[ua.NodeId] = set()
        self._is_running = self._has_overflowed = False

    def datachange_notification(self, node: Any, value: Any, data: Any) -> None:
        change = data.monitored_item.Value
        code, moment = (
            change.StatusCode.value if change.StatusCode else 0,
            change.SourceTimestamp or change.ServerTimestamp,
        )
        if code & OVERFLOW == OVERFLOW and not self._has_overflowed:
            self._has_overflowed = True
            tell(problem=f'the server dropped values of "{self._names[node.nodeid][0]}", which changes too fast')
        is_plain = isinstance(value, bool | int | str) or (isinstance(value, float) and math.isfinite(value))
        field = {"Value": value if is_plain or value is None else str(value)[:80], "StatusCode": code}
        field |= {"SourceTimestamp": moment.isoformat()} if moment else {}
        payload = json.dumps({"Payload": dict.fromkeys(self._names[node.nodeid], field)}).encode()
        try:  # The first is the value that the server held, which may have been seen before.
            self._inbox.add(b"", payload, 0 if node.nodeid in self._heard else RETAINED)
        except OSError as error:
            fail(f"{self._settings['inbox']}: cannot store messages: {error}")
        self._heard.add(node.nodeid)

    def status_change_notification(self, status: Any) -> None:
        self._is_broken = True

    async def _subscribe(self, client: Client) -> None:
        nodes = await _variables(client) if self._settings["browses"] else {}
        for text in self._settings["nodes"]:
            try:
                nodes[text] = ua.NodeId.from_string(text)
            except ua.UaError:
                fail(f'the signal "{text}" is no node id; one is like ns=2;s=Line.Lathe.Vibration')
        if self._chosen is None:
            tell(tags=list(nodes))
            self._chosen = (await self.orders.get())["tags"]
        self._names, self._heard = {}, set()
        for name in self._chosen:
            if name in nodes:
                self._names.setdefault(nodes[name], []).append(name)
            else:
                tell(problem=f'the server no longer has "{name}"')
        subscription = await client.create_subscription(PUBLISH_MS, self, queue_maxsize=100 * QUEUE)
        wanted, refused = list(self._names), 0
        for k in range(0, len(wanted), 500):
            part = wanted[k : k + 500]
            handles = await subscription.subscribe_data_change(
                list(map(client.get_node, part)), queuesize=QUEUE, sampling_interval=PUBLISH_MS
            )
            for node, handle in zip(part, handles, strict=True):
                if isinstance(handle, ua.StatusCode):
                    refused += 1
                    tell(problem=f'the server refused "{self._names[node][0]}": {handle.name}')
        if refused and refused == len(wanted):
            raise ConnectionError("it refused every signal")

    async def _session(self) -> None:
        """Until the connection is lost."""
        client, self._is_broken = Client(self._settings["url"], timeout=10), False
        client.name = client.description = "wearline"
        client.session_timeout = 60_000
        if user := _setting("USERNAME"):
            client.set_user(user)
            client.set_password(_setting("PASSWORD") or "")
        await _secure(client)
        async with client:
            await self._subscribe(client)
            if self._is_running:
                tell(problem="reconnected to the server; what changed in between is lost, but for the last values")
            elif user and not _setting("CERTIFICATE"):
                tell(problem=f"the password may be read on a connection that is not encrypted; set {PREFIX}CERTIFICATE")
            self._is_running = self._is_connected = True
            tell(ready=True)
            while not self._is_broken:
                await asyncio.sleep(0.5)
                await client.check_connection()

    async def run(self) -> None:
        """A server that is not there at the start is an error; later it is waited for."""
        said = None
        while True:
            self._is_connected, cause = False, "it ended the subscription"
            try:
                await self._session()
            except Exception as error:  # The library raises errors of many kinds for a lost connection.
                cause = _in_words(error)
            if not self._is_running:
                fail(f"cannot use the server at {self._settings['url']}: {cause}")
            if self._is_connected or (cause != said and "Bad" in cause):
                tell(problem=f"lost the server ({(said := cause)}); trying again")
            await asyncio.sleep(1)


async def main() -> None:
    logging.disable(logging.CRITICAL)
    given, loop = orders(), asyncio.get_running_loop()
    receiver = Receiver(next(given))
    running = asyncio.create_task(receiver.run())

    def listen() -> None:
        for order in given:
            loop.call_soon_threadsafe(receiver.orders.put_nowait, order)
        loop.call_soon_threadsafe(running.cancel)
        threading.Event().wait(2)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with contextlib.suppress(asyncio.CancelledError):
        await running
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(main())
