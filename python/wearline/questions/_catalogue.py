"""The questions, in the order of the report."""

import importlib
import re

from wearline._base.errors import InputError
from wearline.questions._question import REQUIRED, Arguments, Option, Question, Section, amount

HORIZON = Option("horizon", amount, "How far to look ahead: in the plant's unit of time, or like 8h.", REQUIRED, "TIME")
MACHINES = Option("machines", list[str], "Only this machine; repeatable.", metavar="NAME", flag="--machine")
MEMORY_LIMIT = Option("memory_limit", float, "For the decision diagram; a wider network is simulated.", 500, "MB")
JUMP = Option("jump", float, "By how much each arrival raises the rate; 0 gives Poisson arrivals.", 0)
DECAY = Option("decay", float, "The rate at which a jump fades.")
LONG_RUN_METHOD = Option("method", str, "auto, two-phase, refined, simulation, decomposition or classical.", "auto")


def _with_times(options: Arguments) -> Arguments:
    if (text := options.get("times")) is None:
        return options
    times = [amount(part) for part in text.split(",")]
    if any(isinstance(time, str) and not re.match(r"\s*\d.*[a-z:]", time) for time in times):
        raise InputError(f'times is "{text}"; it must be numbers with commas between them, like 250,500,1000 or 8h,2d')
    return options | {"times": times}


def _with_feedstock(options: Arguments) -> Arguments:
    arguments = _with_times(options).copy()
    baseline, jump, decay = (arguments.pop(name, None) for name in ("baseline", "jump", "decay"))
    if baseline is not None:
        return arguments | {"feedstock": importlib.import_module("wearline.shocks").Hawkes(baseline, jump, decay)}
    if jump or decay:
        raise InputError("baseline is missing; --jump and --decay need the rate of bad feedstock that they build on")
    return arguments | {"feedstock": None}


def _with_limits(options: Arguments) -> Arguments:
    limits = {}
    for text in options.get("limits", ()):
        if not (match := re.fullmatch(r"(.+):(\d*):(\d*)", text)):
            raise InputError(
                f'limit is "{text}"; it must be NAME:LEAST:MOST in whole places, and either may be left out'
            )
        limits[match[1]] = (int(match[2]) if match[2] else None, int(match[3]) if match[3] else None)
    return options | {"limits": limits}


def _horizon(horizon: float) -> Arguments:
    return {"horizon": horizon}


def _eleven_times(horizon: float) -> Arguments:
    return {"times": [k * (horizon / 10) for k in range(10)] + [horizon]}


_QUESTIONS = [
    Question(
        "life",
        "When each machine will fail.",
        example="line.toml --signals signals.csv --within 24",
        sweep_example="line.toml --signals signals.csv --vary '*.threshold=9,10,11'",
        headlines=("p50", "p05", "p95", "p_fail"),
        options=(Option("within", amount, "Also give the chance of failing within this time.", metavar="TIME"),),
        simulates=False,
    ),
    Question(
        "connectivity",
        "The chance that some route through the network still works.",
        example="network.toml --times 250,500,1000",
        sweep_example="network.toml --times 500,1000 --vary '*.weibull_scale=x0.8,x1,x1.2'",
        headlines=("connectivity",),
        options=(
            Option("times", str, "From now; round times over a life unless given.", metavar="T,..."),
            Option("method", str, "products is the paper's.", "auto", "[auto|diagram|products|simulation]"),
            Option("repairs", bool, "Repair each machine, and give the availability.", False, flag="--repairs"),
            MEMORY_LIMIT,
        ),
        to_arguments=_with_times,
        section=Section("Will material still get through?", "network", "connectivity", _eleven_times),
    ),
    Question(
        "quality",
        "How defects and wear spread through the network.",
        example="network.toml --times 250,500,1000",
        sweep_example="network.toml --times 500,1000 --vary '*.miss_rate=0.1,0.2,0.4'",
        headlines=("connectivity", "defect_share"),
        options=(
            Option("times", str, "From now.", REQUIRED, "T,..."),
            Option("baseline", float, "The rate at which each source receives bad feedstock."),
            JUMP,
            DECAY,
            MEMORY_LIMIT,
        ),
        to_arguments=_with_feedstock,
        takes_executor=True,
        section=Section("How defects spread", "network", "quality", _eleven_times),
    ),
    Question(
        "forecast",
        "What the line will make from its present state.",
        example="line.toml --horizon 480 --target 400 --stop Lathe:60:30",
        sweep_example="line.toml --horizon 120 --vary Grinder.rate=9,10,11 --vary repair_crews=1,2",
        headlines=("parts", "profit", "p_target", "parts_lost"),
        options=(
            HORIZON,
            Option("target", float, "An order: give the chance of making this many parts."),
            Option(
                "stops",
                list[str],
                "Switch a machine off, or * for all; repeatable.",
                None,
                "NAME:START:DURATION",
                "--stop",
            ),
            Option("maintenance", list[str], "Maintain a machine; repeatable.", None, "NAME:START", "--maintain"),
            Option(
                "sleep_rules", list[str], "Give a machine a sleep rule; repeatable.", None, "NAME:PARTS:ROOM", "--sleep"
            ),
            Option(
                "method",
                str,
                "The recursion is the paper's, and too optimistic.",
                "simulation",
                "[simulation|recursion]",
            ),
        ),
        takes_executor=True,
        has_events=True,
        section=Section(
            "What the line will make",
            "line",
            "the forecast, bottleneck, windows and plan",
            _horizon,
            is_needed_by_the_rest=True,
        ),
    ),
    Question(
        "plan",
        "When to maintain and to switch off: a timetable, and standing rules.",
        example="line.toml --signals signals.csv --horizon 120",
        sweep_example="line.toml --signals signals.csv --horizon 120 --vary '*.failure_cost=500,2500'",
        headlines=("profit_gain", "parts_lost", "profit"),
        options=(
            HORIZON,
            MACHINES,
            Option("max_loss", float, "The most parts that the plan may lose.", metavar="PARTS"),
        ),
        has_timetable=True,
        section=Section("The plan", "line", "a plan", _horizon),
    ),
    Question(
        "throughput",
        "The line's long-run rate at its present health, and as new.",
        example="line.toml --signals signals.csv",
        sweep_example="line.toml --vary Lathe.buffer=0:60:15 --vary '*.mttr=x0.5,x1' --out buffers.csv",
        headlines=("throughput", "throughput_as_new"),
        options=(LONG_RUN_METHOD, Option("precision", float, "The standard error to simulate to; 0.001 means 0.1%.")),
        section=Section(
            "The line's health",
            "line",
            "the long-run rate",
            lambda horizon: {"precision": 0.003},
            takes_replications=False,
            has_picture=False,
        ),
    ),
    Question(
        "bottleneck",
        "Which machine to improve, at present health and as new.",
        example="line.toml --signals signals.csv",
        sweep_example="line.toml --vary Grinder.rate=10:14:1",
        headlines=("speed_gain", "repair_gain", "rank"),
        options=(
            Option("method", str, "How to evaluate the line.", "auto", "[auto|decomposition|simulation]"),
            MACHINES,
        ),
        section=Section("Which machine to improve", "line", "the bottleneck", takes_replications=False),
    ),
    Question(
        "windows",
        "How long each machine can be stopped, and at what price.",
        example="line.toml --max-loss 0.5",
        sweep_example="line.toml --vary max_loss=0.1,0.5,1",
        headlines=("window", "recovery", "parts_lost"),
        options=(
            Option("method", str, "The last two are the paper's.", "risk", "[risk|deterministic|stochastic]"),
            Option("max_loss", float, "The expected loss to accept; 0.1 unless given.", metavar="PARTS"),
            Option("margin", float, "Parts or free places to keep in reserve.", 0, "PLACES"),
            Option("start", amount, "When the stop begins.", 0, "TIME"),
            MACHINES,
        ),
        section=Section("When a machine can be stopped", "line", "the windows", takes_replications=False),
    ),
    Question(
        "schedule",
        "The paper's timetable of repeated windows, and its price.",
        example="line.toml --machine Lathe --horizon 120 --method deterministic",
        sweep_example="line.toml --machine Lathe --horizon 120 --vary margin=0,5,10",
        headlines=("parts", "parts_lost", "profit_gain"),
        options=(
            Option("machine", str, "The one to stop.", REQUIRED, "NAME"),
            HORIZON,
            Option("method", str, "Of the windows.", "stochastic", "[deterministic|stochastic]"),
            Option("recovery", str, "paper is the estimate behind its Table 3.", "recursion", "[recursion|paper]"),
            Option("margin", float, "Parts or free places to keep in reserve.", 0, "PLACES"),
            Option("start", amount, "When the first stop begins.", 0, "TIME"),
        ),
    ),
    Question(
        "states",
        "The paper's nine states of two machines, and their buffer's distribution.",
        example="line.toml --plot states.png",
        sweep_example="line.toml --vary Lathe.buffer=40,60,80",
        headlines=("throughput", "mean_level", "p_empty", "p_full"),
        simulates=False,
    ),
    Question(
        "buffers",
        "Where to put buffer space, and how much.",
        example="line.toml --total 100 --limit Lathe:0:80",
        sweep_example="line.toml --vary total=20,40,80",
        headlines=("throughput", "total"),
        options=(
            Option("total", int, "Split this many places.", metavar="PLACES"),
            Option("target", amount, "Or find the fewest that reach this throughput.", metavar="RATE"),
            Option(
                "limits", list[str], "For the buffer after a machine; repeatable.", None, "NAME:LEAST:MOST", "--limit"
            ),
            Option("as_new", bool, "Design for new machines, not for their present health.", False, flag="--as-new"),
        ),
        to_arguments=_with_limits,
    ),
]
QUESTIONS = {question.name: question for question in _QUESTIONS}
