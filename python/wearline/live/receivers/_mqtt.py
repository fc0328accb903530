"""The MQTT client. It stores each message and then acknowledges it, at once."""

import base64
import os
import ssl
import threading
import time
import zlib
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from wearline.live._inbox import RETAINED
from wearline.live.receivers._mqtt_client import BatchClient
from wearline.live.receivers._pipe import fail, open_inbox, orders, tell

SESSION_SECONDS, PASSING_SESSION_SECONDS = 7 * 86400, 600
ANSWER_SECONDS = 15


def _properties(packet: int, **values: int) -> Properties:
    properties = Properties(packet)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties


class Receiver:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings, self._topics = settings, settings["topics"]
        self._place = "the broker at {}:{}".format(*settings["address"])
        self._inbox = open_inbox(settings)
        self._own_topics = {topic.encode() for topic in settings["own_topics"]}
        # By packet number. A message that was stored just before a kill or a lost connection comes again.
        self._stored = {own.number: zlib.crc32(own.topic.encode() + own.payload) for own in self._inbox.recent()}
        self._answered, self._refusal, self._is_running, self._has_connected = threading.Event(), "", False, False
        self._unacknowledged: list[int] = []
        self._last_sent: paho.MQTTMessageInfo | None = None

    def _connect(self, is_five: bool) -> None:
        settings, self._is_five, self._refusal = self._settings, is_five, ""
        self._client = client = BatchClient(
            CallbackAPIVersion.VERSION2,
            settings["client_id"],
            clean_session=None if is_five else not settings["keeps_session"],
            protocol=paho.MQTTv5 if is_five else paho.MQTTv311,
            manual_ack=True,
        )
        client.max_queued_messages_set(1000)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        if user := os.environ.get("WEARLINE_MQTT_USERNAME"):
            client.username_pw_set(user, os.environ.get("WEARLINE_MQTT_PASSWORD"))
        if settings["tls"]:
            try:
                client.tls_set_context(ssl.create_default_context(cafile=os.environ.get("WEARLINE_MQTT_CA") or None))
            except OSError as error:
                fail(f"WEARLINE_MQTT_CA: cannot read the certificates: {error}")
        options: dict[str, Any] = {}
        if is_five:
            expiry = SESSION_SECONDS if settings["keeps_session"] else PASSING_SESSION_SECONDS
            wishes = _properties(PacketTypes.CONNECT, ReceiveMaximum=65_535, SessionExpiryInterval=expiry)
            options = {"clean_start": False, "properties": wishes}
        self._answered.clear()
        try:
            host, port = settings["address"]
            client.begin(host, port, self._store_and_acknowledge, keepalive=30, **options)
        except (OSError, ValueError) as error:
            fail(f"cannot reach {self._place}: {error}")
        if not self._answered.wait(ANSWER_SECONDS):
            self._refusal = "it did not answer"

    def start(self) -> None:
        """A broker that is not there at the start is an error; later it is waited for."""
        version = self._settings["version"]
        self._connect(is_five=version != "3.1.1")
        if self._refusal and version == "auto" and not self._has_connected:  # Older brokers refuse in many ways.
            self._client.end()
            self._connect(is_five=False)
        if self._refusal:
            fail(
                f"{self._place} refused the {'subscription' if self._has_connected else 'connection'}: {self._refusal}"
            )
        self._is_running = True
        tell(ready=True)

    def _on_connect(self, client: paho.Client, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        refusal = str(reason) if reason.is_failure else ""
        if self._is_running and refusal != self._refusal and refusal:
            tell(problem=f"the broker refused the connection: {refusal}")
        elif self._is_running and not refusal:
            lost = (
                ", which had kept nothing: what was sent in between is lost"
                if self._topics and not flags.session_present
                else ""
            )
            tell(problem=f"reconnected to the broker{lost}")
        elif not refusal and self._settings["expects_session"] and not flags.session_present:
            tell(problem="the broker had not kept this monitor's session, so what was sent while it was away is lost")
        self._refusal, self._has_connected = refusal, self._has_connected or not refusal
        if refusal or not self._topics:
            self._answered.set()
        elif self._is_five:
            options = SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB)
            client.subscribe([(topic, options) for topic in self._topics])
        else:
            client.subscribe([(topic, 1) for topic in self._topics])

    def _on_subscribe(self, client: Any, data: Any, number: int, reasons: Any, properties: Any) -> None:
        for topic, reason in zip(self._topics, reasons, strict=False):
            if reason.is_failure:
                self._refusal = f'it does not allow the topic "{topic}" ({reason})'
                if self._is_running:
                    tell(problem=f"the broker refused the subscription: {self._refusal}")
            elif reason.value == 0:
                tell(problem=f'the broker grants only QoS 0 for "{topic}", so messages may be lost')
        self._answered.set()

    def _on_disconnect(self, client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        if not self._answered.is_set():
            self._refusal = self._refusal or "it closed the connection"
            self._answered.set()
        elif self._is_running and not self._refusal:
            cause = f" ({reason})" if flags.is_disconnect_packet_from_server else ""
            tell(problem=f"lost the broker{cause}; trying again")

    def _on_message(self, client: paho.Client, data: Any, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic.encode()
        except UnicodeError:
            topic = b"?"
        checksum = zlib.crc32(topic + message.payload)
        if topic not in self._own_topics and not (message.dup and self._stored.get(message.mid) == checksum):
            self._inbox.hold(topic, bytes(message.payload), RETAINED * message.retain, message.mid)
            self._stored[message.mid] = checksum
        self._unacknowledged += [message.mid] * (message.qos > 0)

    def _store_and_acknowledge(self) -> None:
        try:
            self._inbox.store()
        except OSError as error:
            fail(f"{self._settings['inbox']}: cannot store messages: {error}")
        for number in self._unacknowledged if self._client.socket() else ():
            self._client.ack(number, 1)
        self._unacknowledged = []

    def publish(self, topic: str, payload: str, is_update: bool) -> None:
        self._own_topics.add(topic.encode())
        self._last_sent = self._client.publish(topic, base64.b64decode(payload), qos=int(is_update), retain=is_update)

    def close(self) -> None:
        self._is_running, deadline = False, time.monotonic() + 2
        while self._client.is_connected() and time.monotonic() < deadline and self._is_sending():
            time.sleep(0.01)
        properties = None
        if self._is_five and not self._settings["keeps_session"]:
            properties = _properties(PacketTypes.DISCONNECT, SessionExpiryInterval=0)
        self._client.end(properties=properties)

    def _is_sending(self) -> bool:
        sent = self._last_sent
        return sent is not None and sent.rc == paho.MQTT_ERR_SUCCESS and not sent.is_published()


def main() -> None:
    given = orders()
    # A client whose thread has died would wait for ever.
    threading.excepthook = lambda thrown: fail(f"the connection to the broker broke: {thrown.exc_value}")
    receiver = Receiver(next(given))
    receiver.start()
    for order in given:
        receiver.publish(**order)
    receiver.close()
    os._exit(0)


if __name__ == "__main__":
    main()
