"""The ordinary line and the gearbox cell in Cimba, as lean as it allows: one process for each machine, no statistics
but the output, and failures folded into the cycle's one hold wherever no crew is needed."""

import math
from collections.abc import Callable

import cimba as cb
import numpy as np
import wearline as wl
from cimba import random as draw

Runner = Callable[[int], np.ndarray]  # From a number of replications to the parts of each.


class LineMachine(cb.Model):
    shape: cb.Param[float] = 1.0
    scale: cb.Param[float] = 1.0
    mtbf: cb.Param[float] = 1.0
    mttr: cb.Param[float] = 1.0
    is_first: cb.Param[bool] = False
    is_last: cb.Param[bool] = False
    needs_crew: cb.Param[bool] = False
    buffer: cb.Store[int]
    before: cb.Ref["LineMachine"]
    crews: cb.Ref[cb.Resource]
    made: int = 0
    parts: cb.Output[float]

    @cb.process
    def work(self) -> None:
        life = draw.exponential(self.mtbf)
        while True:
            if not self.is_first:
                self.before.buffer.get()
            left, folded = draw.gamma(self.shape, self.scale), 0.0
            while life < left:
                left -= life
                if self.needs_crew:
                    cb.hold(life)
                    self.crews.acquire()
                    cb.hold(draw.exponential(self.mttr))
                    self.crews.release()
                else:
                    folded += life + draw.exponential(self.mttr)
                life = draw.exponential(self.mtbf)
            life -= left
            cb.hold(left + folded)
            if self.is_last:
                self.made += 1
            else:
                self.buffer.put(1)

    @cb.on_end
    def count(self) -> None:
        self.parts = self.made


class Line(cb.Model):
    crews: cb.Resource
    machines: list[LineMachine]


def _runner(model: cb.Model, counter: cb.Model, horizon: float) -> Runner:
    def run(replications: int) -> np.ndarray:
        results = cb.Experiment(model, replications=replications, window=cb.Window(duration=horizon), seed=1).run(
            workers=1
        )
        return np.ravel(results[counter].parts.values)

    run(2)  # It compiles on first use.
    return run


def line(plant: wl.Plant, horizon: float) -> Runner:
    model = Line()
    model.crews, machines = cb.Resource(capacity=plant.repair_crews or 1), list[LineMachine]()
    for keys in plant.machines:
        own = LineMachine()
        own.shape, own.scale = 1 / keys.cycle_cv**2, keys.cycle_time * keys.cycle_cv**2
        own.mtbf, own.mttr, own.needs_crew = keys.mtbf, keys.mttr, plant.repair_crews is not None
        own.is_first, own.is_last = not machines, keys is plant.machines[-1]
        own.before, own.crews = machines[-1] if machines else own, model.crews
        own.buffer = cb.Store(capacity=int(keys.buffer or 1))
        machines.append(own)
    model.machines = machines
    return _runner(model, machines[-1], horizon)


def _log_parameters(mean: float, sd: float) -> tuple[float, float]:
    variance = math.log1p((sd / mean) ** 2)
    return math.log(mean) - variance / 2, math.sqrt(variance)


MILL, REPAIR = _log_parameters(150, 12), _log_parameters(540, 240)
PACKING = np.array([62, 70, 66, 81, 64, 95, 68, 73], float)


class Gearbox(cb.Model):
    """`examples/gearbox` in seconds, as `comparable_gearbox` leaves it."""

    housings: cb.Store[int]
    gears: cb.Store[int]
    washed: cb.Store[int]
    moving: cb.Store[float]  # When each part on the conveyor arrives.
    places: cb.Container  # That are free on the conveyor.
    repaired: cb.Store[int]
    offers: cb.Store[int]  # One for each part that the test bench could take.
    rework: cb.Store[int]
    tested: cb.Store[int]
    fitters: cb.Resource
    arrived: int = 0
    mended: int = 0
    wanting: int = 0  # Machines that have or await a fitter.
    made: int = 0
    parts: cb.Output[float]

    @cb.function
    def let_go(self) -> None:
        """Without the pause, the same machine would take the fitter again, ahead of one that waits."""
        self.fitters.release()
        self.wanting -= 1
        if self.wanting >= 2:
            cb.hold(0.0)

    @cb.process
    def mill(self) -> None:
        life = draw.exponential(252_000)
        while True:
            time = draw.lognormal(MILL[0], MILL[1])
            life -= time
            while life < 0:
                time, life = time + draw.exponential(2700), life + draw.exponential(252_000)
            cb.hold(time)
            if draw.uniform() >= 0.01:
                self.housings.put(1)

    @cb.process
    def hobber(self) -> None:
        life = draw.exponential(2160)
        while True:
            time = draw.normal(76, 4)
            life -= time
            while life < 0:
                time, life = time + draw.triangular(60, 120, 300), life + draw.exponential(2160)
            cb.hold(time)
            if draw.uniform() >= 0.02:
                self.gears.put(1)

    @cb.process
    def washer(self) -> None:
        life = draw.exponential(432_000)
        while True:
            for _ in range(12):
                self.gears.get()
            time, life = 780.0, life - 780
            while life < 0:
                time, life = time + draw.exponential(1800), life + draw.exponential(432_000)
            cb.hold(time)
            for _ in range(12):
                self.washed.put(1)

    @cb.process
    def assembly(self) -> None:
        while True:
            self.housings.get()
            self.washed.get()
            self.washed.get()
            self.wanting += 1
            self.fitters.acquire()
            cb.hold(draw.triangular(120, 140, 190))
            self.let_go()
            self.places.get(1)
            self.moving.put(cb.now() + 90)

    @cb.process
    def conveyor(self) -> None:
        while True:
            cb.hold(max(self.moving.get() - cb.now(), 0.0))
            self.arrived += 1
            self.offers.put(1)

    @cb.process
    def test_bench(self) -> None:
        life = draw.exponential(324_000)
        while True:
            self.offers.get()
            if self.arrived >= self.mended:
                self.arrived -= 1
                self.places.put(1)
            else:
                self.mended -= 1
                self.repaired.get()
            time = draw.uniform(110, 140)
            life -= time
            while life < 0:
                time, life = time + draw.exponential(2400), life + draw.exponential(324_000)
            cb.hold(time)
            fate = draw.uniform()
            if fate < 0.08:
                self.rework.put(1)
            elif fate >= 0.085:
                self.tested.put(1)

    @cb.process
    def repair_bay(self) -> None:
        while True:
            self.rework.get()
            self.wanting += 1
            self.fitters.acquire()
            cb.hold(draw.lognormal(REPAIR[0], REPAIR[1]))
            self.let_go()
            if draw.uniform() >= 0.1:
                self.repaired.put(1)
                self.mended += 1
                self.offers.put(1)

    @cb.process
    def packing(self) -> None:
        while True:
            self.tested.get()
            self.wanting += 1
            self.fitters.acquire()
            cb.hold(PACKING[draw.dice(0, 7)])
            self.let_go()
            self.made += 1

    @cb.on_end
    def count(self) -> None:
        self.parts = self.made


def gearbox(seconds: float) -> Runner:
    model = Gearbox()
    for name, size in {"housings": 12, "gears": 24, "washed": 36, "repaired": 3, "tested": 8}.items():
        setattr(model, name, cb.Store(capacity=size))
    model.places, model.fitters = cb.Container(initial=6), cb.Resource(capacity=2)
    return _runner(model, model, seconds)
