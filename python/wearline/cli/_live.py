"""The commands for the floor."""

import contextlib
import functools
import json
import signal
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import wearline as wl
from wearline._base.errors import InputError
from wearline.cli._app import command, say
from wearline.cli._options import Gateway, Observed, PlantPath, Reading, Simulating
from wearline.files._disk import check_not_an_input
from wearline.questions._question import amount


@contextlib.contextmanager
def _display(as_json: bool) -> Iterator[Callable[["wl.Update", str], None]]:
    if as_json or not sys.stdout.isatty():
        yield lambda update, line: print(line, flush=True)
        return
    from rich.live import Live
    from rich.text import Text

    with Live(auto_refresh=False) as live:
        yield lambda update, line: live.update(Text(repr(update)), refresh=True)


@dataclass
class Network(Gateway):
    publish: Annotated[str | None, Option(metavar="TOPIC", help="Also send each update to this MQTT topic.")] = None
    mqtt_version: Annotated[str, Option(metavar="[auto|5|3.1.1]", help="With auto, 5 if the broker has it.")] = "auto"
    client_id: Annotated[str | None, Option(help="Its name at the broker; kept in the state unless given.")] = None
    rebirth: Annotated[
        bool, Option("--rebirth", help="Let it ask Sparkplug nodes for their births, which writes to the broker.")
    ] = False
    metrics: Annotated[
        str | None, Option(metavar="[HOST:]PORT", help="Serve the figures to Prometheus; on loopback unless given.")
    ] = None

    def check(self, signals: str | None) -> None:
        if (self.mqtt is None) != (not self.topic and self.publish is None):
            raise InputError("--mqtt goes with --topic or --publish")
        if sum(map(bool, (signals, self.topic, self.opcua))) > 1:
            raise InputError("readings come from one of --signals, --topic and --opcua")
        if not self.topic and (self.rebirth or self.client_id):
            raise InputError("--rebirth and --client-id go with --topic")

    def broker(self) -> "wl.Mqtt | None":
        options: dict[str, Any] = {"client_id": self.client_id, "version": self.mqtt_version, "rebirth": self.rebirth}
        return wl.Mqtt(self.mqtt, self.topic, publishes_to=self.publish, **options) if self.mqtt else None


@command("monitor line.toml --signals signals.csv --state line.state --within 24 --alert-failure 0.2")
def monitor(
    plant: PlantPath,
    *,
    signals: Annotated[
        str | None, Option(metavar="FILE|-", help="A file to follow; standard input unless given.")
    ] = None,
    follow: Annotated[bool, Option(help="At the end of the file, wait for it to grow.")] = True,
    network: Network,
    state: Annotated[Path | None, Option(metavar="FILE", help="Keep what was seen here, and resume from it.")] = None,
    horizon: Annotated[
        Any, Option(metavar="TIME", parser=amount, help="Also forecast this far ahead, and find the windows.")
    ] = None,
    within: Annotated[
        Any, Option(metavar="TIME", parser=amount, help="Give each machine's chance of failing within this time.")
    ] = None,
    alert_failure: Annotated[
        float | None, Option(metavar="CHANCE", help="Alert when that chance reaches this.")
    ] = None,
    alert_throughput: Annotated[
        Any, Option(parser=amount, metavar="RATE", help="Alert when the throughput falls to this.")
    ] = None,
    silence: Annotated[
        Any, Option(metavar="TIME", parser=amount, help="Flag a sensor after this time; ten usual steps unless given.")
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Keep a report page current.")] = None,
    as_json: Annotated[bool, Option("--json", help="Write JSON lines even on a terminal.")] = False,
    simulating: Simulating,
    reading: Reading,
) -> None:
    """Follow the readings as they come."""
    from wearline.live._metrics import MetricsServer
    from wearline.live._page import Page

    def complain(text: str) -> None:
        say(f"warning: {text}")

    network.check(signals)
    settings: dict[str, Any] = {"horizon": horizon, "within": within, "silence": silence, "read": reading.options()}
    settings |= {"alert_failure": alert_failure, "alert_throughput": alert_throughput} | simulating.keywords()
    present = reading.load_beside_signals(plant)
    check_not_an_input(report)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with contextlib.ExitStack() as stack:
        own = stack.enter_context(
            wl.Monitor(present, state=state, on_problem=complain, format=network.format, **settings)
        )
        source: Any = sys.stdin.buffer if signals in (None, "-") else Path(signals or "")
        if broker := network.broker():
            stack.callback(broker.close)
        if network.topic or network.opcua:
            source = wl.OpcUa(network.opcua) if network.opcua else broker
        metrics = stack.enter_context(MetricsServer(network.metrics)) if network.metrics else None
        write = functools.partial(wl.report, out=report, horizon=horizon, **simulating.keywords()) if report else None
        page = stack.enter_context(Page(write, complain)) if write else None
        show = stack.enter_context(_display(as_json))
        for update in stack.enter_context(contextlib.closing(own.run(source, follow=follow))):  # type: ignore[type-var]
            if metrics:
                metrics.show(update)
            line = json.dumps(update.to_dict(), allow_nan=False)
            show(update, line)
            if broker and network.publish:
                broker.publish(network.publish, line)
            if page:
                page.show(own.plant)


@command("report line.toml --signals signals.csv --out report.html")
def report(
    plant: PlantPath,
    *,
    out: Annotated[Path, Option(metavar="FILE.html", help="Where to write the page.", show_default=False)],
    horizon: Annotated[
        Any, Option(metavar="TIME", parser=amount, help="How far to look ahead; chosen from the lives unless given.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Also print the page's advice as JSON.")] = False,
    simulating: Simulating,
    observed: Observed,
) -> None:
    """One page that says what to do, and why."""
    page = wl.report(
        observed.load_plant(plant),
        out,
        signals=observed.signals,
        now=observed.now,
        horizon=horizon,
        read=observed.options(),
        **simulating.keywords(),
    )
    print(json.dumps(page.to_dict(), indent=2, allow_nan=False) if as_json else f"{page!r}\n\nWrote {out}.")
