"""Paho's client, driven in batches.

Under MQTT 3.1.1 a broker drops what a slow client lets pile up. Paho's own loop makes eight system calls for each
message, which is slower than one busy sender.
"""

import contextlib
import select
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as paho

WAIT, FIRST_RETRY, LAST_RETRY = 0.05, 1.0, 5.0  # Seconds.


class BatchClient(paho.Client):
    _received, _position = b"", 0

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._position == len(self._received):
            self._received, self._position = super()._sock_recv(1 << 16), 0
        part = self._received[self._position : self._position + bufsize]
        self._position += len(part)
        return part

    def _opened(self, client: Any, data: Any, connection: Any) -> None:
        self._received, self._position = b"", 0
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def begin(self, host: str, port: int, after_reading: Callable[[], None], **options: Any) -> None:
        """Connect, and from then on serve the connection in a thread. Nothing is sent between the messages of a batch
        and `after_reading`."""
        self.on_socket_open = self._opened
        self.on_socket_register_write = lambda client, data, connection: None  # So only that thread writes.
        self.connect(host, port, **options)
        self._ending = threading.Event()
        self._serving = threading.Thread(target=self._serve, args=[after_reading], daemon=True)
        self._serving.start()

    def end(self, **options: Any) -> None:
        self._ending.set()
        self.disconnect(**options)
        self._serving.join(1)

    def _write(self, connection: Any) -> None:
        """As one segment, where the system can hold the packets back."""
        cork = getattr(socket, "TCP_CORK", None)
        for is_corked in (1, 0):
            with contextlib.suppress(OSError):
                if cork:
                    connection.setsockopt(socket.IPPROTO_TCP, cork, is_corked)
            if is_corked:
                self.loop_write()

    def _exchange(self, connection: Any, after_reading: Callable[[], None]) -> None:
        is_waiting = getattr(connection, "pending", int)()  # Already decrypted.
        ready = select.select([connection], [connection] * self.want_write(), [], 0 if is_waiting else WAIT)
        if ready[0] or is_waiting:
            while not self.loop_read() and self._position < len(self._received):
                pass
            after_reading()
        if self.want_write():
            self._write(connection)
        self.loop_misc()

    def _serve(self, after_reading: Callable[[], None]) -> None:
        delay = FIRST_RETRY
        while True:
            since = time.monotonic()
            while (connection := self.socket()) is not None:
                self._exchange(connection, after_reading)
            delay = FIRST_RETRY if time.monotonic() - since > LAST_RETRY else delay
            if self._ending.wait(delay):
                return
            delay = min(2 * delay, LAST_RETRY)
            with contextlib.suppress(OSError):
                self.reconnect()
