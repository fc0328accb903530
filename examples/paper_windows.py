"""Rebuilds Tables 3 to 5 of the paper on opportunity windows, with a sleep rule beside its timetables."""

import wearline as wl
from papers import PLANTS, options, panels, save, shown, table

HORIZON = 25000
TABLE_4 = {1000: 1063, 2389: 1115, 3899: 1132, 5434: 1138, 7028: 1139}  # The first starts, and their windows.
given, plant = options(__doc__), wl.load(PLANTS / "engine-block.toml")

deterministic = wl.window_schedule(plant, "M6", HORIZON, method="deterministic", start=1000, recovery="paper")
rows = [[1000 + 1920 * k, 960, f"{stop.start:g}", f"{stop.duration:g}"] for k, stop in enumerate(deterministic)]
table("Table 3", ["Printed start", "Printed window", "Start", "Window"], rows)

stochastic, rows = wl.window_schedule(plant, "M6", HORIZON, start=1000, margin=1), []
for (start, printed), stop in zip(TABLE_4.items(), stochastic, strict=False):
    then = wl.window_schedule(plant, "M6", HORIZON, start=start, margin=1)[0].duration
    rows.append([start, printed, f"{then:g}", f"{stop.start:g}", f"{stop.duration:g}"])
table("Table 4", ["Printed start", "Printed window", "Window at that start", "Start", "Window"], rows)

policies = {
    "No stops": ({}, "7,260"),
    "Deterministic windows": ({"stops": deterministic}, "77,517"),
    "Stochastic windows": ({"stops": stochastic}, "80,308"),
    "Sleep rule, 1 and 1": ({"sleep_rules": [wl.SleepRule("M6", wake_parts=1, wake_room=1)]}, ""),
}
rows = []
for title, (orders, printed) in policies.items():
    result = wl.forecast(plant, HORIZON, replications=200 if given.quick else 20_000, **orders)
    change = [shown(result.profit_gain, ",.0f"), shown(result.parts_lost, ".2f")] if orders else ["", ""]
    rows.append([title, printed, shown(result.profit, ",.0f"), *change])
table("Table 5", ["M6", "Printed profit", "Profit", "Gain", "Parts lost"], rows)

figure, axes = panels(1, 2, sharey=True)
for panel, title, stops in zip(axes, ("Table 3", "Table 4"), (deterministic, stochastic), strict=True):
    durations = [stop.duration for stop in stops]
    panel.bar([stop.start for stop in stops], durations, width=durations, align="edge")
    panel.set(title=f"{title}: when M6 is off", xlabel="Minutes", ylabel="Window")
save(figure, given.folder / "windows-3-4.png")
