"""Energy and profit from a simulation's totals."""

from dataclasses import dataclass
from typing import Any

from wearline._base.errors import InputError
from wearline.files._units import SECONDS
from wearline.plant._access import place_of
from wearline.system._line import Line


@dataclass(frozen=True)
class Prices:
    """What the plant's keys allow; `lacks_energy` and `lacks_profit` name a key that is missing."""

    hours: float
    per_part: float
    per_kwh: float
    lacks_energy: str | None
    lacks_profit: str | None

    @classmethod
    def of(cls, line: Line) -> "Prices":
        plant = line.plant
        unpowered = next((machine.name for machine in line.machines if machine.description.power is None), None)
        lacks_energy = f'machine "{unpowered}": power' if unpowered else None if plant.time_unit else "time_unit"
        lacks_profit = (
            "profit_per_part" if plant.profit_per_part is None else lacks_energy if plant.energy_price else None
        )
        hours = SECONDS[plant.time_unit or "h"] / 3600
        return cls(hours, plant.profit_per_part or 0, plant.energy_price or 0, lacks_energy, lacks_profit)

    def require_profit(self, line: Line, question: str) -> None:
        if self.lacks_profit:
            raise InputError(f"{place_of(line.plant)}{self.lacks_profit} is missing; {question} needs it")

    def notes(self, line: Line, question: str) -> list[str]:
        lacking = {"energy": self.lacks_energy, "money": self.lacks_profit}
        notes = [f"{key} is missing; {question} needs it for {what}." for what, key in lacking.items() if key]
        if not self.lacks_profit and line.plant.energy_price is None:
            notes.append(f"energy_price is missing, so the money of {question} leaves energy out.")
        return notes

    def profit(self, parts: Any, energy: Any, upkeep: Any) -> Any:
        """`energy` is power times time, in the plant's unit."""
        return self.per_part * parts - self.per_kwh * self.hours * energy - upkeep
