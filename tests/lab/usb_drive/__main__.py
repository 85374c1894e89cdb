"""Plays the lab's USB drives. It runs on the host, where it costs the guest no emulated instructions.

    python3 -m usb_drive SOCKETS SHARE DRIVES PORTS

QEMU connects to SOCKETS/drive1 and so on for the drives, and to SOCKETS/port1 and so on for the serial ports on which
the guest asks for actions. A request is a line of tab-separated words: an id, the drive's number, and the action.
Its answer is a line of the id, "ok" or "error", and a text.
"""

import asyncio
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from subprocess import CalledProcessError

from .actions import act
from .discs import choose
from .unit import Unit
from .usb import UsbDevice

AWAIT_SECONDS = 90

devices: dict[str, UsbDevice] = {}


async def serve_drive(name: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    devices[name] = UsbDevice(Unit(f"DRIVE{name}"), writer)
    with suppress(asyncio.IncompleteReadError, ConnectionError):
        await devices[name].serve(reader)


async def answer(request: str, share: Path, writer: asyncio.StreamWriter) -> None:
    request_id, name, *words = request.split("\t")
    try:
        result = "ok\t" + await asyncio.wait_for(act(devices[choose(name, *sorted(devices))], words, share), AWAIT_SECONDS)
    except TimeoutError:
        result = f"error\t{' '.join(words)}: not within {AWAIT_SECONDS} s"
    except (ValueError, IndexError, OSError, CalledProcessError) as error:
        result = f"error\t{error}"
    writer.write(f"{request_id}\t{result}\n".encode())


async def serve_port(share: Path, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    answering: asyncio.Task[None] | None = None
    with suppress(ConnectionError):
        while line := await reader.readline():
            # A port has one opener at a time, so whoever still awaited an answer here is gone.
            if answering:
                answering.cancel()
            answering = asyncio.create_task(answer(line.decode(errors="replace").rstrip("\n"), share, writer))


async def main(sockets: Path, share: Path, drives: int, ports: int) -> None:
    for drive in range(1, drives + 1):
        await asyncio.start_unix_server(partial(serve_drive, str(drive)), sockets / f"drive{drive}")
    for port in range(1, ports + 1):
        await asyncio.start_unix_server(partial(serve_port, share), sockets / f"port{port}")
    print("listening", flush=True)
    await asyncio.Event().wait()


asyncio.run(main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4])))
