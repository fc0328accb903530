"""What each tag of a stream stands for: a machine's wear, one of its sensors, its buffer's level or its state."""

import enum
from collections.abc import Callable, Sequence
from typing import NamedTuple

from wearline._base.errors import InputError
from wearline.files._options import ReadOptions
from wearline.files._tags import Tag, Tags
from wearline.plant._access import has_signal, tags_of
from wearline.plant._plant import Plant

MOST_REMEMBERED = 100_000


class Role(enum.Enum):
    WEAR = "signal"
    BUFFER = "buffer_signal"
    RUNNING = "running_signal"


class Route(NamedTuple):
    role: Role
    owner: int


class Router:
    def __init__(self, plant: Plant, options: ReadOptions, report: Callable[[str], None]) -> None:
        self.tags, self._plant, self._report = tags_of(plant, options), plant, report
        names = [machine.name for machine in plant.machines]
        self._states = {
            role: Tags(names, signals, options, list(map(bool, signals)))
            for role in (Role.BUFFER, Role.RUNNING)
            if any(signals := [getattr(machine, role.value) for machine in plant.machines])
        }
        self._routes: dict[Tag, Route | str | None] = {}  # A text says why it cannot be settled.

    def _state_routes(self, tags: Sequence[Tag]) -> dict[Tag, Route]:
        tags = [tag for tag in tags if tag.field or self.tags.machines.get(tag.name) is None]
        found = {}
        for role, own in self._states.items():
            own.settle(tags, may_guess=False)
            for tag in tags:
                if (owner := own.owner(tag)) is not None and getattr(self._plant.machines[owner], role.value):
                    found[tag] = Route(role, owner)
        return found

    def settle(self, tags: Sequence[Tag], *, may_guess: bool = True) -> None:
        """Decide for tags that are seen together. Raises InputError if two of them claim one machine."""
        if not (new := [tag for tag in dict.fromkeys(tags) if tag not in self._routes]):
            return
        if len(self._routes) > MOST_REMEMBERED:
            self._routes = {tag: route for tag, route in self._routes.items() if isinstance(route, Route)}
        states = self._state_routes(new)
        for guess in self.tags.settle([tag for tag in new if tag not in states], may_guess=may_guess):
            self._report(guess)
        for tag in new:
            owner = None if tag in states else self.tags.owner(tag)
            self._routes[tag] = states.get(tag) if owner is None else Route(Role.WEAR, owner)

    def settle_apart(self, tags: Sequence[Tag]) -> None:
        """The same, but only the rivals for one machine are refused, each time that they come."""
        new = [tag for tag in dict.fromkeys(tags) if tag not in self._routes]
        while new:
            try:
                self.settle(new)
                return
            except InputError as error:
                rivals = [tag for tag in new if tag in getattr(error, "tags", new)] or new
                self._routes |= dict.fromkeys(rivals, str(error))
                new = [tag for tag in new if tag not in self._routes]

    def route(self, tag: Tag) -> Route | None:
        """None for a tag of something else. Raises InputError for one of several that claim a machine."""
        if tag not in self._routes:
            self.settle([tag], may_guess=False)
        if isinstance(route := self._routes[tag], str):
            raise InputError(route)
        return route

    def has_route(self, tag: Tag) -> bool:
        return isinstance(self._routes.get(tag), Route)

    def signals(self) -> list[str | None]:
        """One for all that the plant wants to hear of; None where only its machine's name tells."""
        machines = self._plant.machines
        states = [signal for role in self._states for m in machines if (signal := getattr(m, role.value))]
        return [
            None if self.tags.has_several(i) else m.signal for i, m in enumerate(machines) if has_signal(m)
        ] + states

    def in_words(self, route: Route) -> str:
        name = self.tags.owner_names[route.owner]
        return {
            Role.WEAR: f'the signal of "{name}"',
            Role.BUFFER: f'the buffer after "{name}"',
            Role.RUNNING: f'the state of "{name}"',
        }[route.role]

    def unrouted(self) -> list[str]:
        """The names of the machines and sensors that should have a tag, and have none so far."""
        known, machines = set(self._routes.values()), self._plant.machines
        owners = [i for i, m in enumerate(machines) if has_signal(m) and not self.tags.has_several(i)]
        wanted = [Route(Role.WEAR, i) for i in (*owners, *range(len(machines), len(self.tags.owner_names)))]
        wanted += [Route(role, i) for role in self._states for i, m in enumerate(machines) if getattr(m, role.value)]
        names = self.tags.owner_names
        return [
            names[own.owner] + ("" if own.role is Role.WEAR else f" ({own.role.value})")
            for own in wanted
            if own not in known
        ]
