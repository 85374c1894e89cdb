"""Carries out the actions of tests/lab/drive, whose header describes them."""

import hashlib
from collections.abc import Callable
from pathlib import Path

from . import discs
from .discs import choose
from .mechanism import Habits, Mechanism
from .usb import UsbDevice

STALLS = {"none": (), "reads": (0x28, 0xA8, 0xB9, 0xBE), "all": range(256)}


async def act(device: UsbDevice, words: list[str], share: Path) -> str:
    mechanism = device.unit.mechanism
    match words:
        case ["plug"]:
            device.plug()
        case ["unplug"]:
            device.unplug()
        case ["reset"]:
            device.unplug()
            device.unit.mechanism = Mechanism()
            device.unit.commands.clear()
        case ["insert", kind, *options]:
            load(mechanism, discs.make(kind, pairs(options), share))
        case ["empty"]:
            load(mechanism, None)
        case ["open"]:
            mechanism.open_tray()
        case ["push"]:
            if mechanism.tray_open:
                mechanism.shut_tray()
        case ["press"]:
            mechanism.press_button()
        case ["set", *settings]:
            for name, value in pairs(settings).items():
                change(mechanism.habits, name, value)
            mechanism.notify()
        case ["await", state]:
            await mechanism.until(condition(mechanism, state))
        case ["look"]:
            return f"{'open' if mechanism.tray_open else 'shut'} {'locked' if mechanism.locked else 'unlocked'}"
        case ["ejects"]:
            return str(mechanism.ejects)
        case ["commands"]:
            commands = " ".join(cdb.hex() for cdb in device.unit.commands)
            device.unit.commands.clear()
            return commands
        case ["checksum", *track]:
            tracks = mechanism.disc.tracks if mechanism.disc else []
            return hashlib.md5(tracks[int(track[0]) - 1 if track else 0].content).hexdigest()
        case _:
            raise ValueError(f"unknown action: {' '.join(words)}")
    return ""


def pairs(words: list[str]) -> dict[str, str]:
    return {name: value for name, _, value in (word.partition("=") for word in words)}


def load(mechanism: Mechanism, disc: discs.Disc | None) -> None:
    mechanism.open_tray()
    mechanism.disc = disc
    mechanism.shut_tray()


def change(habits: Habits, name: str, value: str) -> None:
    match choose(name, "spin-up", "announce", "eject", "slide-back", "stall"):
        case "spin-up":
            habits.spin_up = float(value)
        case "announce":
            habits.announce = choose(value, "early", "late")
        case "eject":
            habits.eject = choose(value, "works", "fails", "ignored")
        case "slide-back":
            habits.slide_back = None if value == "never" else float(value)
        case "stall":
            habits.stall = frozenset(STALLS[value] if value in STALLS else bytes.fromhex(value.replace(",", " ")))


def condition(mechanism: Mechanism, state: str) -> Callable[[], bool]:
    if state.startswith("ejects="):
        count = int(state.removeprefix("ejects="))
        return lambda: mechanism.ejects >= count
    if state.startswith("polls="):
        count = mechanism.polls + int(state.removeprefix("polls="))
        return lambda: mechanism.polls >= count
    states: dict[str, Callable[[], bool]] = {
        "open": lambda: mechanism.tray_open,
        "shut": lambda: not mechanism.tray_open,
        "ready": lambda: not mechanism.tray_open and not mechanism.spinning_up,
        "noticed": lambda: not mechanism.spinning_up and not mechanism.events,
        "locked": lambda: mechanism.locked,
        "unlocked": lambda: not mechanism.locked,
        "stalled": lambda: mechanism.stalled,
    }
    return states[choose(state, *states, "ejects=N", "polls=N")]
