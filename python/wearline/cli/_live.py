"""The commands for the floor."""

import contextlib
import functools
import json
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import wearline as wl
from wearline._base.errors import InputError
from wearline.cli._app import command, say
from wearline.cli._options import Observed, PlantPath, Reading, Simulating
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


@command("monitor line.toml --signals signals.csv --state line.state --within 24 --alert-failure 0.2")
def monitor(
    plant: PlantPath,
    *,
    signals: Annotated[
        str | None, Option(metavar="FILE|-", help="A file to follow; standard input unless given.")
    ] = None,
    follow: Annotated[bool, Option(help="At the end of the file, wait for it to grow.")] = True,
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="A broker: mqtt://host:1883, or mqtts://host for TLS.")
    ] = None,
    topic: Annotated[str | None, Option(help="The MQTT topic of the readings.")] = None,
    publish: Annotated[str | None, Option(metavar="TOPIC", help="Also send each update to this MQTT topic.")] = None,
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
    from wearline.live._page import Page
    from wearline.live._state import digest

    def complain(text: str) -> None:
        say(f"warning: {text}")

    if (mqtt is None) != (topic is None and publish is None) or (topic and signals):
        raise InputError("--mqtt goes with --topic or --publish, and readings come from --signals or --topic, not both")
    settings: dict[str, Any] = {"horizon": horizon, "within": within, "silence": silence, "read": reading.options()}
    settings |= {"alert_failure": alert_failure, "alert_throughput": alert_throughput} | simulating.keywords()
    present = reading.load_beside_signals(plant)
    check_not_an_input(report)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with contextlib.ExitStack() as stack:
        own = stack.enter_context(wl.Monitor(present, state=state, on_problem=complain, **settings))
        client_id = (
            None if state is None else f"wearline{digest([str(state.resolve()), topic, socket.gethostname()])[:15]}"
        )
        broker = stack.enter_context(contextlib.closing(wl.Mqtt(mqtt, topic, client_id=client_id))) if mqtt else None
        source = broker if broker and topic else sys.stdin.buffer if signals in (None, "-") else Path(signals or "")
        write = functools.partial(wl.report, out=report, horizon=horizon, **simulating.keywords()) if report else None
        page = stack.enter_context(Page(write, complain)) if write else None
        show = stack.enter_context(_display(as_json))
        for update in own.run(source, follow=follow):
            line = json.dumps(update.to_dict(), allow_nan=False)
            show(update, line)
            if broker and publish:
                broker.publish(publish, line)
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
