"""Bad feedstock at one machine: when it arrives, and what it does to the machine's life."""

from wearline.shocks._fit import fit
from wearline.shocks._fit_result import RatePattern, ShockFit, ShockGroup
from wearline.shocks._process import Hawkes
from wearline.shocks._simulate import ShockSimulation, life_eq10, simulate

__all__ = ["Hawkes", "RatePattern", "ShockFit", "ShockGroup", "ShockSimulation", "fit", "life_eq10", "simulate"]
