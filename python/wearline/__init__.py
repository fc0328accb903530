"""Remaining life, throughput and maintenance decisions for production lines, from live wear signals.

The public names are those in ``__all__``. Each is imported on first use, so that ``import wearline`` is instant.
"""

import importlib
import typing

if typing.TYPE_CHECKING:
    from wearline import shocks
    from wearline._errors import AccuracyWarning, DataWarning, ExecutorError, InputError, WearlineWarning
    from wearline._result import Estimate, Outcome, Result
    from wearline.cli._demo import Demo, demo
    from wearline.decisions._bottleneck import Bottleneck, bottleneck
    from wearline.decisions._buffers import Buffers, buffers
    from wearline.decisions._paper_windows import window_schedule
    from wearline.decisions._plan import Plan, plan
    from wearline.decisions._windows import Windows, windows
    from wearline.files._options import ReadOptions
    from wearline.line._forecast import Forecast, forecast
    from wearline.line._orders import Maintenance, SleepRule, Stop
    from wearline.line._phases import TwoPhase, match_two_phase
    from wearline.line._throughput import Throughput, throughput
    from wearline.line._track import Track, track
    from wearline.line._two_machine import TwoMachineSolution, solve_two_machine
    from wearline.live._monitor import Monitor, monitor
    from wearline.live._mqtt import Mqtt
    from wearline.live._update import Update
    from wearline.network._connectivity import Connectivity, connectivity
    from wearline.network._network import Network
    from wearline.network._quality import Quality, quality
    from wearline.plant._io import load
    from wearline.plant._machine import Machine
    from wearline.plant._plant import Plant
    from wearline.results._report import Report, report
    from wearline.sweeps._sweep import sweep
    from wearline.sweeps._table import Sweep
    from wearline.wear._backtest import Backtest, backtest
    from wearline.wear._brownian import WearLife
    from wearline.wear._distribution import LifeDistribution
    from wearline.wear._fit import Fit, fit
    from wearline.wear._fit_log import LogFit, fit_log
    from wearline.wear._life import Lives, life

    __version__: str

__all__ = [
    "AccuracyWarning",
    "Backtest",
    "Bottleneck",
    "Buffers",
    "Connectivity",
    "DataWarning",
    "Demo",
    "Estimate",
    "ExecutorError",
    "Fit",
    "Forecast",
    "InputError",
    "LifeDistribution",
    "Lives",
    "LogFit",
    "Machine",
    "Maintenance",
    "Monitor",
    "Mqtt",
    "Network",
    "Outcome",
    "Plan",
    "Plant",
    "Quality",
    "ReadOptions",
    "Report",
    "Result",
    "SleepRule",
    "Stop",
    "Sweep",
    "Throughput",
    "Track",
    "TwoMachineSolution",
    "TwoPhase",
    "Update",
    "WearLife",
    "WearlineWarning",
    "Windows",
    "__version__",
    "backtest",
    "bottleneck",
    "buffers",
    "connectivity",
    "demo",
    "fit",
    "fit_log",
    "forecast",
    "life",
    "load",
    "match_two_phase",
    "monitor",
    "plan",
    "quality",
    "report",
    "shocks",
    "solve_two_machine",
    "sweep",
    "throughput",
    "track",
    "window_schedule",
    "windows",
]

_HOMES = {
    "_errors": ("AccuracyWarning", "DataWarning", "ExecutorError", "InputError", "WearlineWarning"),
    "_result": ("Estimate", "Outcome", "Result"),
    "cli._demo": ("Demo", "demo"),
    "decisions._bottleneck": ("Bottleneck", "bottleneck"),
    "decisions._buffers": ("Buffers", "buffers"),
    "decisions._paper_windows": ("window_schedule",),
    "decisions._plan": ("Plan", "plan"),
    "decisions._windows": ("Windows", "windows"),
    "files._options": ("ReadOptions",),
    "line._forecast": ("Forecast", "forecast"),
    "line._orders": ("Maintenance", "SleepRule", "Stop"),
    "line._phases": ("TwoPhase", "match_two_phase"),
    "line._throughput": ("Throughput", "throughput"),
    "line._track": ("Track", "track"),
    "line._two_machine": ("TwoMachineSolution", "solve_two_machine"),
    "live._monitor": ("Monitor", "monitor"),
    "live._mqtt": ("Mqtt",),
    "live._update": ("Update",),
    "network._connectivity": ("Connectivity", "connectivity"),
    "network._network": ("Network",),
    "network._quality": ("Quality", "quality"),
    "plant._io": ("load",),
    "plant._machine": ("Machine",),
    "plant._plant": ("Plant",),
    "results._report": ("Report", "report"),
    "sweeps._sweep": ("sweep",),
    "sweeps._table": ("Sweep",),
    "wear._backtest": ("Backtest", "backtest"),
    "wear._brownian": ("WearLife",),
    "wear._distribution": ("LifeDistribution",),
    "wear._fit": ("Fit", "fit"),
    "wear._fit_log": ("LogFit", "fit_log"),
    "wear._life": ("Lives", "life"),
}

if not typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'wearline' has no attribute {name!r}")
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("wearline")
        home = next((module for module, names in _HOMES.items() if name in names), None)
        module = importlib.import_module(f"wearline.{home or name}")
        globals()[name] = getattr(module, name) if home else module
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
