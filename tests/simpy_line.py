"""An independent SimPy model of a line of whole parts. It takes only its random draws from wearline."""

import contextlib
import math

import simpy
from wearline import _core
from wearline.simulation._to_core import core_machine
from wearline.system._build import line_of


class Machine:
    """Its processes change its condition, and the world moves the parts."""

    def __init__(self, world, keys, draws, station):
        self.world, self.env, self.keys, self.station = world, world.env, keys, station
        self.lives, self.repairs, self.cycles = map(iter, draws)
        self.down, self.asleep, self.off, self.has_failed = False, False, 0, keys.down
        self.state, self.since, self.restarts = "empty", 0, 0
        self.life_left, self.clock, self.warming = math.inf, None, None
        self.worker = self.env.process(self.work())
        self.env.process(self.repair() if keys.down else self.renew())

    @property
    def ready(self):
        return not (self.down or self.off or self.asleep or self.warming)

    def change(self, **fields):
        vars(self).update(fields)
        if self.state == "busy" and self.worker.target is not None and self.env.active_process is not self.worker:
            self.worker.interrupt()
        self.world.notify()

    def renew(self):
        life = next(self.lives)
        if self.world.plant.failures == "operation":
            self.life_left = life
        elif life < math.inf:
            self.clock = clock = self.env.timeout(life)
            yield clock
            if self.clock is clock:
                yield from self.repair()

    def repair(self):
        self.change(down=True, has_failed=True, life_left=math.inf)
        with self.world.crews.request() as crew:
            yield crew
            yield self.env.timeout(next(self.repairs))
        self.env.process(self.renew())
        yield self.env.timeout(0)
        self.change(down=False)

    def warm_up(self):
        if self.keys.warmup and not (self.off or self.asleep):
            self.warming = warming = self.env.timeout(self.keys.warmup)
            warming.callbacks.append(lambda _: self.warming is warming and self.change(warming=None))
        self.change()

    def stop(self, start, duration):
        yield self.env.timeout(start)
        self.change(off=self.off + 1, warming=None)
        yield self.env.timeout(duration)
        self.off -= 1
        self.warm_up()

    def maintain(self, start):
        yield self.env.timeout(start)
        if self.has_failed:
            return
        self.change(off=self.off + 1, warming=None, clock=None)
        with self.world.crews.request() as crew:
            yield crew
            yield self.env.timeout(self.keys.maintenance_time)
        self.env.process(self.renew())
        yield self.env.timeout(0)
        self.off -= 1
        self.warm_up()

    def work(self):
        while True:
            self.loaded = self.env.event()
            yield self.loaded
            self.state, left = "busy", next(self.cycles)
            while left > 1e-12:
                started, running = self.env.now, self.ready
                with contextlib.suppress(simpy.Interrupt):
                    yield self.env.timeout(min(left, self.life_left) if running else math.inf)
                spent = running * (self.env.now - started)
                left, self.life_left = left - spent, self.life_left - spent
                if self.life_left <= 1e-12:
                    self.down, self.life_left = True, math.inf
                    self.env.process(self.repair())
            self.state, self.since = "holding", self.env.now
            self.world.notify()


class World:
    def __init__(self, plant, horizon, replication, seed=0, stops=(), maintenance=(), sleep_rules=(), draws=3000):
        self.plant, self.env, self.rules = plant, simpy.Environment(), {rule[0]: rule[1:] for rule in sleep_rules}
        self.crews = simpy.Resource(self.env, plant.repair_crews or len(plant.machines))
        line = line_of(plant, "test")
        self.sizes = [station.buffer for station in line.stations[:-1]] + [math.inf]
        self.levels = [station.level for station in line.stations]
        self.machines = []
        for s, station in enumerate(line.stations):
            for own in station.machines:
                times = _core.draws(core_machine(own), len(self.machines), seed, replication, draws)
                self.machines.append(Machine(self, own.description, (times.lives, times.repairs, times.cycles), s))
        named = {machine.keys.name: machine for machine in self.machines}
        for name, *times in stops:
            self.env.process(named[name].stop(*times))
        for name, start in maintenance:
            self.env.process(named[name].maintain(start))
        self.dirty, self.energy, self.working = True, 0, [0] * len(self.machines)
        while True:
            self.run_instant()
            step = min(self.env.peek(), horizon) - self.env.now
            for i, m in enumerate(self.machines):
                power = m.keys.power or 0
                idle = power if m.keys.idle_power is None else m.keys.idle_power
                self.working[i] += step * (m.ready and m.state == "busy")
                self.energy += step * (
                    (power if m.state == "busy" else idle) if m.ready else power * bool(m.warming and not m.down)
                )
            if self.env.peek() > horizon:
                break
            self.env.step()
        self.parts = self.levels[-1]

    def notify(self):
        self.dirty = True

    def run_instant(self):
        while self.dirty or self.env.peek() == self.env.now:
            while self.env.peek() == self.env.now:
                self.env.step()
            self.dirty = self.move_a_part() or self.follow_a_rule()

    def first(self, station, state):
        waiting = [m for m in self.machines if m.station == station and m.state == state and m.ready]
        return min(waiting, key=lambda machine: machine.since, default=None)

    def move_a_part(self):
        for s in reversed(range(len(self.sizes))):
            giver, taker = self.first(s, "holding"), self.first(s, "empty")
            handover = giver and self.sizes[s] == 0 and self.first(s + 1, "empty")
            if giver and (handover or self.levels[s] < self.sizes[s]):
                giver.state, giver.since = "empty", self.env.now
                self.levels[s] += not handover
                taker = handover
            elif taker and (s == 0 or self.levels[s - 1] > 0):
                self.levels[s - 1] -= s > 0
            else:
                continue
            if taker:
                taker.state = "loading"
                taker.loaded.succeed()
            return True
        return False

    def follow_a_rule(self):
        """Parallel machines see the same buffers, so they act together."""
        acted = None
        for m in self.machines:
            if m.keys.name in self.rules and acted in (None, m.station):
                (parts, room), s = self.rules[m.keys.name], m.station
                if m.ready and m.state != "busy":
                    m.asleep, acted = True, s
                elif m.asleep and (s == 0 or self.levels[s - 1] >= parts) and self.sizes[s] - self.levels[s] >= room:
                    m.asleep, m.restarts, acted = False, m.restarts + 1, s
                    m.warm_up()
        return acted is not None
