"""The feed's own clock, which no single time stamp can throw far forward. Times are microseconds since 1970."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

MINUTE = 60_000_000
HOUR = 60 * MINUTE
_MAX_HELD = 1000

Item = TypeVar("Item")


class Clock(Generic[Item]):
    """Lets records through as their time comes.

    A record that is not `plausible` after the newest one is held, until the clock gets there or `witnesses` records in
    a row are ahead too. A leap of more than `far` takes three times as many, and without them the record is wild.
    """

    def __init__(self, plausible: Callable[[int, int], bool], far: int, witnesses: int) -> None:
        self._plausible, self._far, self._witnesses = plausible, far, witnesses
        self.now: int | None = None
        self._early: list[tuple[int, Item]] = []  # came before their time, as later records have shown
        self._streak: list[tuple[int, Item]] = []  # the latest records, all of them ahead
        self._wild = 0

    @property
    def held(self) -> list[tuple[int, Item]]:
        return self._early + self._streak

    def offer(self, time: int, item: Item) -> list[tuple[int, Item]]:
        """The records that may pass now."""
        if self.now is not None and (time <= self.now or self._follows(self.now, time)):
            # A straggler from before a real gap says nothing against those that came after the gap.
            if time >= self.now:
                self._doubt_streak()
            return [*self._reach(time), (time, item)]
        self._streak.append((time, item))
        return self._leap(self._witnesses)

    def move(self, time: int) -> list[tuple[int, Item]]:
        """Go forward on the word of a clock that is trusted."""
        if self.now is None or time > self.now:
            self._early += [record for record in self._streak if record[0] <= time]
            self._streak = [record for record in self._streak if record[0] > time]
        return self._reach(time)

    def finish(self) -> list[tuple[int, Item]]:
        """No witness will come, so what is near passes and the rest is wild."""
        passed = self._leap(1)
        if self.now is None and self._streak:
            passed = self.move(self._streak[0][0])
        while self._early and self.now is not None and self._follows(self.now, min(t for t, _ in self._early)):
            passed += self._reach(min(time for time, _ in self._early))
        self._wild += len(self.held)
        self._early, self._streak = [], []
        return passed

    def forget_far(self) -> None:
        """Drop what is far ahead without counting it, as it has been counted before."""
        self._streak = [record for record in self._streak if self.now is None or record[0] - self.now <= self._far]

    def take_wild(self) -> int:
        """How many records were dropped since this was last asked."""
        wild, self._wild = self._wild, 0
        return wild

    def state(self) -> dict[str, Any]:
        return {"now": self.now, "early": self._early, "streak": self._streak, "wild": self._wild}

    def restore(self, state: dict[str, Any], rebuild: Callable[[Any], Item]) -> None:
        self.now, self._wild = state["now"], state["wild"]
        self._early, self._streak = ([(t, rebuild(item)) for t, item in state[key]] for key in ("early", "streak"))

    def _follows(self, now: int, time: int) -> bool:
        return time - now <= self._far and self._plausible(now, time)

    def _reach(self, time: int) -> list[tuple[int, Item]]:
        self.now = now = time if self.now is None else max(self.now, time)
        if not self._early:
            return []
        due = sorted((record for record in self._early if record[0] <= now), key=lambda record: record[0])
        self._early = [record for record in self._early if record[0] > now]
        return due

    def _doubt_streak(self) -> None:
        if self._streak and self.now is not None:
            held = len(self.held)
            self._early = [record for record in self.held if record[0] - self.now <= self._far][-_MAX_HELD:]
            self._wild += held - len(self._early)
            self._streak = []

    def _leap(self, witnesses: int) -> list[tuple[int, Item]]:
        passed: list[tuple[int, Item]] = []
        while self._streak and (time := self._start() if self.now is None else self._landing(witnesses)) is not None:
            passed += self.move(time)
        return passed

    def _start(self) -> int | None:
        """The first time that enough others are near. Those long before it are wild."""
        times = sorted(time for time, _ in self._streak)
        for first, last in zip(times, times[self._witnesses - 1 :], strict=False):
            if last - first <= self._far or len(times) > 3 * self._witnesses:
                self._wild += times.index(first)
                self._streak = [record for record in self._streak if record[0] >= first]
                return first
        return None

    def _landing(self, witnesses: int) -> int | None:
        assert self.now is not None
        time = min(time for time, _ in self._streak)
        needed = 3 * witnesses if time - self.now > self._far else witnesses
        return time if len(self._streak) >= needed or self._follows(self.now, time) else None
