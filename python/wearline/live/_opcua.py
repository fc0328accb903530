"""Readings from an OPC UA server."""

import importlib.util
import re
import urllib.parse
from typing import Any

from wearline._base.errors import InputError, listing
from wearline.files._tags import Tag
from wearline.live._remote import Remote

NODE_ID = re.compile(r"(ns=\d+;)?[isgb]=.+")
MOST_LISTED = 500  # With no plant to choose among them.


class OpcUa(Remote):
    """Subscriptions to the variables that the plant's keys name, by an end of their path or by a node id. It only ever
    reads, and reconnects when the server restarts.

    The credentials come from ``WEARLINE_OPCUA_USERNAME`` and ``WEARLINE_OPCUA_PASSWORD``. The connection is signed and
    encrypted if ``WEARLINE_OPCUA_CERTIFICATE``, ``WEARLINE_OPCUA_KEY`` and ``WEARLINE_OPCUA_SERVER_CERTIFICATE`` name
    files.

    Args:
        url: like ``opc.tcp://host:4840``.

    Raises:
        InputError: if the URL is wrong, or the extra ``opcua`` is not installed.
    """

    _receiver = "_opcua"

    def __init__(self, url: str) -> None:
        super().__init__()
        if "@" in url:  # The address is not repeated, as it holds a secret.
            raise InputError(
                "put the server's credentials in WEARLINE_OPCUA_USERNAME and WEARLINE_OPCUA_PASSWORD, not in its URL"
            )
        try:
            parts = urllib.parse.urlsplit(url)
            if parts.scheme != "opc.tcp" or not parts.hostname:
                raise ValueError(url)
            self._url = url if parts.port else parts._replace(netloc=f"{parts.netloc}:4840").geturl()
        except ValueError:
            raise InputError(f'the server\'s URL is "{url}"; it must be like opc.tcp://host:4840') from None
        if importlib.util.find_spec("asyncua") is None:
            raise InputError("OPC UA needs the extra opcua: install wearline[opcua]")
        self._lists_all = False
        self._offered: list[str] = []

    def _settings(self) -> dict[str, Any]:
        router = self._hookup.router
        signals = router.signals() if router else []
        nodes = [signal for signal in signals if signal and NODE_ID.fullmatch(signal)]
        return {"url": self._url, "nodes": nodes, "browses": self._lists_all or len(nodes) < len(signals)}

    def _choose(self, tags: list[str]) -> list[str]:
        router, self._offered = self._hookup.router, tags
        if router is None:
            return tags[:MOST_LISTED]
        try:
            router.settle(list(map(Tag, tags)))
        except InputError:
            if not self._lists_all:
                raise
        chosen = [tag for tag in tags if router.has_route(Tag(tag))]
        if self._lists_all:
            return list(dict.fromkeys(chosen + tags[:MOST_LISTED]))
        if not chosen:
            raise InputError(
                f"none of the server's {len(tags):,} variables is a signal of the plant; `wearline inspect "
                f"{self._url}` lists them, and a machine's key signal names its own"
            )
        if lacking := router.unrouted():
            self._hookup.report(f"the server has no variable for {listing(lacking)}")
        return chosen

    def _silence_in_words(self) -> str:
        return "from the server, not even the present values"
