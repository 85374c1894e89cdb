"""The tray, the door lock and the motor, and how each can misbehave."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from .discs import Disc
from .sense import CheckCondition, Sense

DEFECTS = {"incompatible": Sense.INCOMPATIBLE_MEDIUM, "no-toc": Sense.UNABLE_TO_RECOVER_TOC, "spinning": Sense.BECOMING_READY}


class MediaEvent(IntEnum):
    NO_CHANGE = 0
    EJECT_REQUEST = 1
    NEW_MEDIA = 2
    MEDIA_REMOVAL = 3


@dataclass
class Habits:
    """What `drive set` changes."""

    spin_up: float = 0
    announce: str = "late"
    eject: str = "works"
    slide_back: float | None = None
    stall: frozenset[int] = frozenset()


class Mechanism:
    def __init__(self) -> None:
        self.habits = Habits()
        self.disc: Disc | None = None
        self.tray_open = False
        self.locked = False
        self.spinning_up = False
        self.media_present = False
        self.stalled = False
        self.ejects = 0
        self.polls = 0
        self.events: deque[MediaEvent] = deque(maxlen=4)
        self.attention: Sense | None = None
        self._motion: asyncio.TimerHandle | None = None
        self._changed = asyncio.Event()

    async def until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            await self._changed.wait()

    def notify(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    def power_on(self) -> None:
        self.locked = False
        self.events.clear()
        self.attention = Sense.POWER_ON
        if not self.tray_open:
            self.shut_tray()

    def ready_disc(self) -> Disc:
        if self.tray_open:
            raise CheckCondition(Sense.NO_MEDIUM_TRAY_OPEN)
        if self.spinning_up:
            raise CheckCondition(Sense.BECOMING_READY)
        if not self.disc:
            raise CheckCondition(Sense.NO_MEDIUM_TRAY_CLOSED)
        if self.disc.defect:
            raise CheckCondition(DEFECTS[self.disc.defect])
        return self.disc

    def current_disc(self) -> Disc | None:
        try:
            return self.ready_disc()
        except CheckCondition:
            return None

    def press_button(self) -> None:
        if self.tray_open:
            self.shut_tray()
        elif self.locked:
            self.events.append(MediaEvent.EJECT_REQUEST)
        elif self.habits.eject == "works":
            self.eject()

    def eject(self) -> None:
        if self.locked:
            raise CheckCondition(Sense.REMOVAL_PREVENTED)
        if self.tray_open:
            return
        self.ejects += 1
        self.notify()
        if self.habits.eject == "fails":
            raise CheckCondition(Sense.LOAD_OR_EJECT_FAILED)
        if self.habits.eject == "works":
            self.open_tray()
            if self.habits.slide_back is not None:
                self._after(self.habits.slide_back, self.shut_tray)

    def open_tray(self) -> None:
        if self._motion:
            self._motion.cancel()
        if self.media_present:
            self.events.append(MediaEvent.MEDIA_REMOVAL)
        self.tray_open, self.spinning_up, self.media_present = True, False, False
        self.notify()

    def shut_tray(self) -> None:
        self.tray_open, self.spinning_up, self.media_present = False, True, False
        if self.habits.announce == "early":
            self._announce()
        self._after(self.habits.spin_up if self.disc else 0, self._end_spin_up)
        self.notify()

    def _end_spin_up(self) -> None:
        self.spinning_up = False
        self._announce()
        if self.current_disc():
            self.attention = self.attention or Sense.MEDIUM_MAY_HAVE_CHANGED
        self.notify()

    def _announce(self) -> None:
        if self.disc and not self.media_present:
            self.media_present = True
            self.events.append(MediaEvent.NEW_MEDIA)

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        if self._motion:
            self._motion.cancel()
        if seconds:
            self._motion = asyncio.get_running_loop().call_later(seconds, action)
        else:
            action()
