"""Readings from an MQTT broker, and updates to it."""

import base64
import importlib.util
import urllib.parse
import uuid
from collections.abc import Sequence
from typing import Any

from wearline._base.errors import InputError, check_choice, listing
from wearline.live._remote import Remote
from wearline.live._sources import Hookup


def _check_topic(topic: str) -> str:
    has_stray_mark = any(len(level) > 1 and {*level} & {*"+#"} for level in topic.split("/"))
    if not 0 < len(topic.encode(errors="replace")) < 65_536 or has_stray_mark or "#/" in topic or "\0" in topic:
        raise InputError(f'topic is "{topic[:80]}"; it must be like plant/readings, plant/+/wear or plant/#')
    return topic


def check_own_topic(topic: str) -> str:
    if not topic or {*topic} & {*"+#"}:
        raise InputError(f'the topic to publish to is "{topic}"; it must have no wildcards')
    return _check_topic(topic)


class Mqtt(Remote):
    """A subscription at QoS 1. Each message is stored, beside the monitor's state, and then acknowledged at once.

    The credentials come from ``WEARLINE_MQTT_USERNAME`` and ``WEARLINE_MQTT_PASSWORD``, and a private certificate
    authority's file from ``WEARLINE_MQTT_CA``.

    Args:
        url: ``mqtt://host:1883``, or ``mqtts://host:8883`` for TLS.
        topic: of the readings, or several, with wildcards if need be; None only to publish.
        client_id: under which the broker keeps messages while the monitor is away. Unless given, the monitor's state
            holds one; with neither, the broker keeps none after the monitor has closed.
        version: ``"5"`` or ``"3.1.1"``; ``"auto"`` tries them in that order.
        rebirth: whether it may ask a Sparkplug node to announce its metrics again, which writes to the broker.
        publishes_to: a topic of `publish`, which is never read as readings.

    Raises:
        InputError: if an argument is wrong, or the extra ``mqtt`` is not installed.
    """

    _receiver = "_mqtt"

    def __init__(
        self,
        url: str,
        topic: str | Sequence[str] | None = None,
        *,
        client_id: str | None = None,
        version: str = "auto",
        rebirth: bool = False,
        publishes_to: str | None = None,
    ) -> None:
        super().__init__()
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
        if importlib.util.find_spec("paho") is None:
            raise InputError("MQTT needs the extra mqtt: install wearline[mqtt]")
        self._topics = list(dict.fromkeys(map(_check_topic, [topic] if isinstance(topic, str) else topic or ())))
        self._version, self._is_secure = (
            check_choice("version", version, ["auto", "5", "3.1.1"]),
            parts.scheme == "mqtts",
        )
        self._client_id, self._may_ask, self._only_publishes = client_id, rebirth, False
        self._own_topics = set() if publishes_to is None else {check_own_topic(publishes_to)}

    def _settings(self) -> dict[str, Any]:
        topics = [] if self._only_publishes else self._topics
        client_id, was_known = self._client_id, False
        if topics and not client_id and self._hookup.identity:
            client_id, was_known = self._hookup.identity("\n".join(topics))
        return {
            "address": self._address,
            "tls": self._is_secure,
            "topics": topics,
            "own_topics": sorted(self._own_topics),
            "version": self._version,
            "client_id": (topics and client_id) or f"wearline{uuid.uuid4().hex[:15]}",
            "keeps_session": bool(topics and client_id),
            "expects_session": was_known,
        }

    def _start(self, hookup: Hookup) -> None:
        self._only_publishes = False
        super()._start(hookup)

    def _silence_in_words(self) -> str:
        return f"on {listing(self._topics)}; check the topic, and that the broker lets this user read it"

    def _command(self, topic: str, payload: bytes) -> bool:
        if self._may_ask:
            self._send({"topic": topic, "payload": base64.b64encode(payload).decode(), "is_update": False})
        return self._may_ask

    def publish(self, topic: str, text: str) -> None:
        """Send a retained message, so that a new subscriber sees the latest one.

        Args:
            topic: where to send it.
            text: the message.

        Raises:
            InputError: if the topic has wildcards, or the broker cannot be reached.
        """
        self._own_topics.add(check_own_topic(topic))
        if self._process is None:
            self._only_publishes = True
            super()._start(Hookup())
        if self._only_publishes:
            self._take_news()
        self._send({"topic": topic, "payload": base64.b64encode(text.encode()).decode(), "is_update": True})
