"""Readings from an MQTT broker, and updates to it."""

import os
import queue
import ssl
import threading
import urllib.parse
import uuid
from collections.abc import Callable
from typing import Any

from wearline._base.errors import InputError
from wearline.live._parse import MAX_LINE
from wearline.live._sources import Source, drain


class Mqtt(Source):
    """A subscription at QoS 1. A message is acknowledged only once it is in the monitor's state.

    The credentials come from ``WEARLINE_MQTT_USERNAME`` and ``WEARLINE_MQTT_PASSWORD``, and a private certificate
    authority's file from ``WEARLINE_MQTT_CA``.

    Args:
        url: ``mqtt://host:1883``, or ``mqtts://host:8883`` for TLS.
        topic: of the readings, with wildcards if need be; None only to publish.
        client_id: under which the broker keeps messages while the monitor is away. Without one it keeps none after
            the monitor has closed.
    """

    def __init__(self, url: str, topic: str | None = None, *, client_id: str | None = None) -> None:
        try:
            import paho.mqtt.client as paho
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise InputError("MQTT needs the extra mqtt: install wearline[mqtt]") from None
        if "@" in url:  # The address is not repeated, as it holds a secret.
            raise InputError(
                "put the broker's credentials in WEARLINE_MQTT_USERNAME and WEARLINE_MQTT_PASSWORD, not in its URL"
            )
        try:
            parts = urllib.parse.urlsplit(url)
            self._address = (parts.hostname or "", parts.port or {"mqtt": 1883, "mqtts": 8883}[parts.scheme])
            if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname:
                raise ValueError(url)
        except (ValueError, KeyError):
            raise InputError(
                f'the broker\'s URL is "{url}"; it must be like mqtt://host:1883 or mqtts://host'
            ) from None
        if topic is not None and (
            not topic or any(len(level) > 1 and {*level} & {*"+#"} for level in topic.split("/")) or "#/" in topic
        ):
            raise InputError(f'topic is "{topic}"; it must be like plant/readings, plant/+/wear or plant/#')

        self._topic, self._published, self._ready, self._refusal = topic, set[str](), threading.Event(), ""
        self._waiting: queue.Queue[Any] = queue.Queue(10_000)
        self._taken: list[Any] = []
        self._report: Callable[[str], None] = lambda text: None
        self._started, self._connection = False, 0
        self._client = client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id or f"wearline-{uuid.uuid4().hex[:12]}",
            clean_session=not client_id,
            manual_ack=True,
        )
        client.reconnect_delay_set(1, 5)
        client.max_queued_messages_set(1000)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_message = (
            self._on_subscribe,
            lambda *event: self._waiting.put((self._connection, event[2])),
        )
        if user := os.environ.get("WEARLINE_MQTT_USERNAME"):
            client.username_pw_set(user, os.environ.get("WEARLINE_MQTT_PASSWORD"))
        if parts.scheme == "mqtts":
            try:
                client.tls_set_context(ssl.create_default_context(cafile=os.environ.get("WEARLINE_MQTT_CA") or None))
            except OSError as error:
                raise InputError(f"WEARLINE_MQTT_CA: cannot read the certificates: {error}") from None

    def _on_connect(self, client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        if self._ready.is_set():
            self._report(
                f"the broker refused the connection: {reason}" if reason.is_failure else "reconnected to the broker"
            )
        self._refusal = str(reason) if reason.is_failure else ""
        if self._topic is not None and not reason.is_failure:
            client.subscribe(self._topic, qos=1)
        else:
            self._ready.set()

    def _on_subscribe(self, client: Any, data: Any, number: int, reasons: Any, properties: Any) -> None:
        self._refusal = "it does not allow the topic" if reasons[0].is_failure else ""
        self._ready.set()

    def _on_disconnect(self, client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._connection += 1
        if reason.is_failure and self._ready.is_set() and not self._refusal:
            self._report("lost the broker; trying again")

    def _start(self, report: Callable[[str], None] = lambda text: None) -> None:
        """Connect. A broker that is not there at the start is an error; later it is waited for."""
        if self._started:
            return
        self._report, place = report, "the broker at {}:{}".format(*self._address)
        try:
            self._client.connect(*self._address, keepalive=30)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach {place}: {error}") from None
        self._started = True
        self._client.loop_start()
        if not self._ready.wait(15) or self._refusal:
            self.close()
            raise InputError(f"{place} refused the connection: {self._refusal or 'it did not answer'}")

    def _read(self) -> list[str]:
        self._taken, lines = drain(self._waiting, 5000), []
        for _, message in self._taken:
            text = message.payload[: MAX_LINE + 1].decode(errors="replace")
            if message.topic in self._published:
                lines.append("")
            elif len(message.payload) > MAX_LINE:
                lines.append(text.ljust(MAX_LINE + 1))
            else:  # One JSON document may take several lines, or each line may be a reading.
                is_one = text.lstrip().startswith(("{", "[")) and not text.strip().partition("\n")[0].rstrip().endswith(
                    "}"
                )
                lines += [text] if is_one else text.split("\n")
        return lines if any(lines) else self._nothing()

    def _nothing(self) -> list[str]:
        self._confirm()
        return []

    def _has_more(self) -> bool:
        return not self._waiting.empty()

    def _confirm(self) -> None:
        for connection, message in self._taken:
            if connection == self._connection:  # After a reconnection its number may be another message's.
                self._client.ack(message.mid, message.qos)
        self._taken = []

    def publish(self, topic: str, text: str) -> None:
        """Send a retained message, so that a new subscriber sees the latest one.

        Args:
            topic: where to send it.
            text: the message.

        Raises:
            InputError: if the topic has wildcards, or the broker cannot be reached.
        """
        if not topic or {*topic} & {*"+#"}:
            raise InputError(f'the topic to publish to is "{topic}"; it must have no wildcards')
        self._start()
        self._published.add(topic)
        self._client.publish(topic, text, qos=1, retain=True)

    def close(self) -> None:
        """Leave the broker."""
        if self._started:
            self._started = False
            self._client.on_message = None
            drain(self._waiting, 10_000)
            self._client.disconnect()
            self._client.loop_stop()
