"""The latest update in Prometheus's format, over HTTP."""

import math
import time
from collections.abc import Iterator
from typing import Any, Self

from wearline._base.errors import InputError
from wearline.files._units import SECONDS
from wearline.live._update import Update

QUANTILES = {"p05": "0.05", "p50": "0.5", "p95": "0.95"}


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.removeprefix("http://").removesuffix("/metrics").rpartition(":")
    if not (port.isascii() and port.isdecimal() and 0 < int(port) < 65_536):
        raise InputError(f'--metrics is "{address}"; it must be a port like 9464, or HOST:PORT')
    return host.strip("[]") or "127.0.0.1", int(port)


class MetricsServer:
    """On loopback, unless the address names a host."""

    def __init__(self, address: str) -> None:
        host, port = _host_and_port(address)
        try:
            import prometheus_client
        except ImportError:
            raise InputError("--metrics needs the extra metrics: install wearline[metrics]") from None
        self._latest: tuple[Update, float] | None = None
        registry = prometheus_client.CollectorRegistry()
        registry.register(self)
        try:
            self._server, _ = prometheus_client.start_http_server(port, host, registry)
        except (OSError, UnicodeError) as error:
            raise InputError(f"--metrics: cannot listen on {host}:{port}: {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def show(self, update: Update) -> None:
        self._latest = update, time.time()

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        if self._latest is None:
            return
        update, moment = self._latest

        def gauge(name: str, meaning: str, labels: list[str], values: dict[Any, Any]) -> Any:
            family = GaugeMetricFamily(f"wearline_{name}", meaning, labels=labels)
            for own, value in values.items():
                if value is not None and not math.isnan(value):
                    family.add_metric(own, float(value))
            return family

        seconds, suffix = (SECONDS[update.time_unit], "_seconds") if update.time_unit else (1, "")
        lives = {
            (m.name, label): getattr(m, key) * seconds for m in update.machines for key, label in QUANTILES.items()
        }
        yield gauge(f"remaining_life{suffix}", "Quantiles of the time until it fails.", ["machine", "quantile"], lives)
        for name, key, meaning in (
            ("failure_probability", "p_fail", "The chance of failing within the time asked for."),
            ("level", "level", "The wear signal, or the health index."),
            ("down", "down", "1 if it has failed, or is at its threshold."),
            ("silent", "silent", "1 if its sensor has fallen silent."),
            ("buffer_level", "buffer_level", "The parts in the buffer after it."),
        ):
            yield gauge(name, meaning, ["machine"], {(m.name,): getattr(m, key) for m in update.machines})
        rate = None if update.throughput is None else update.throughput / seconds
        yield gauge(
            "throughput" + "_per_second" * bool(suffix),
            "The line's long-run rate at its present health.",
            [],
            {(): rate},
        )
        alerts = {(alert.kind, alert.name or ""): float(alert.active) for alert in update.alerts}
        yield gauge("alert", "1 while an alert is raised.", ["kind", "machine"], alerts)
        yield gauge("update_timestamp_seconds", "When these figures were worked out.", [], {(): moment})
        yield CounterMetricFamily(
            "wearline_readings", "The readings and events that were used.", update.counts["readings"]
        )
        dropped = CounterMetricFamily("wearline_dropped", "Input that was not used.", labels=["reason"])
        for kind, count in update.counts.items():
            if kind != "readings":
                dropped.add_metric([kind], count)
        yield dropped
