"""The three-way profit comparison of the opportunity-windows paper, with a sleep rule as the fourth.

python examples/opportunity_windows.py
"""

from pathlib import Path

import wearline as wl

HORIZON = 25000
plant = wl.load(Path(__file__).parent / "plants/engine-block.toml")

policies = {
    "No stops": {},
    "Deterministic windows": {"stops": wl.window_schedule(plant, "M6", HORIZON, method="deterministic", start=1000)},
    "Stochastic windows": {"stops": wl.window_schedule(plant, "M6", HORIZON, start=1000, margin=1)},
    "Sleep rule, 1 and 1": {"sleep_rules": [wl.SleepRule("M6", wake_parts=1, wake_room=1)]},
}
print(f"{'M6 of the engine line':24}{'Stops':>6}{'Profit':>16}{'Gain':>14}{'Parts lost':>16}")
for title, orders in policies.items():
    result = wl.forecast(plant, HORIZON, replications=20_000, **orders)
    gain, lost = result.profit_gain or wl.Estimate(0, 0), result.parts_lost or wl.Estimate(0, 0)
    stops = len(orders.get("stops", ())) + result["M6"].restarts.mean
    print(
        f"{title:24}{stops:6.0f}{result.profit.mean:10,.0f} ± {result.profit.stderr:3.0f}"
        f"{gain.mean:9,.0f} ± {gain.stderr:2.0f}{lost.mean:9.2f} ± {lost.stderr:.2f}"
    )
