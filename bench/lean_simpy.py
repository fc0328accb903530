"""A lean SimPy model of a line of whole parts with failures on the clock: plain counts for buffers, no extra events."""

import random
from collections.abc import Iterator

import simpy
import wearline as wl


class Machine:
    def __init__(self, env: simpy.Environment, keys: wl.Machine, before: "Machine | None", last: bool) -> None:
        self.env, self.keys, self.before, self.after = env, keys, before, self
        self.size, self.level = (float("inf"), 0.0) if last else (keys.buffer, keys.buffer_level or 0)
        self.waiting: simpy.Event | None = None
        if before:
            before.after = self
        self.fails_at, self.repaired_at = 0.0, 0.0
        self.draw_outage()
        env.process(self.work())

    def draw_outage(self) -> None:
        self.fails_at = self.repaired_at + random.expovariate(1 / self.keys.mtbf)
        self.repaired_at = self.fails_at + random.expovariate(1 / self.keys.mttr)

    def up_at(self, time: float) -> float:
        while self.repaired_at <= time:
            self.draw_outage()
        return time if time < self.fails_at else self.repaired_at

    def wake(self) -> None:
        if self.waiting:
            self.waiting.succeed()
            self.waiting = None

    def wait(self) -> Iterator[simpy.Event]:
        self.waiting = self.env.event()
        yield self.waiting
        if (up := self.up_at(self.env.now)) > self.env.now:
            yield self.env.timeout(up - self.env.now)

    def work(self) -> Iterator[simpy.Event]:
        env, before, cycle = self.env, self.before, self.keys.cycle_time
        while True:
            if before:
                while not before.level:
                    yield from self.wait()
                before.level -= 1
                before.wake()
            self.up_at(env.now)
            end = env.now + cycle
            while end > self.fails_at:
                end += self.repaired_at - self.fails_at
                self.draw_outage()
            yield env.timeout(end - env.now)
            while self.level >= self.size:
                yield from self.wait()
            self.level += 1
            self.after.wake()


def replicate(plant: wl.Plant, horizon: float) -> float:
    env, machine = simpy.Environment(), None
    for keys in plant.machines:
        machine = Machine(env, keys, machine, keys is plant.machines[-1])
    env.run(horizon)
    return machine.level
