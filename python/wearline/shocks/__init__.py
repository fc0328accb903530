"""Bad feedstock at one machine: when it arrives, and what it does to the machine's life."""

from wearline.shocks._fit import ShockFit, fit
from wearline.shocks._process import Hawkes
from wearline.shocks._simulate import ShockSimulation, life_eq10, simulate

__all__ = ["Hawkes", "ShockFit", "ShockSimulation", "fit", "life_eq10", "simulate"]
