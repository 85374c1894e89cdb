"""The logical unit: takes a command, and answers it as SPC and MMC say."""

from collections import deque
from collections.abc import Callable
from struct import pack

from . import reading
from .configuration import BUFFER_KILOBYTES, ModePages, get_configuration, get_performance
from .discs import CAPACITY, DATA_SECTOR, PREGAP, Disc
from .mechanism import Mechanism, MediaEvent
from .reading import number, with_length
from .sense import CheckCondition, Sense

VENDOR, PRODUCT = "LAB", "USB DRIVE"
REQUEST_SENSE = 0x03

# REQUEST SENSE, INQUIRY, GET CONFIGURATION and GET EVENT STATUS NOTIFICATION leave a unit attention pending.
BLIND_TO_ATTENTION = {REQUEST_SENSE, 0x12, 0x46, 0x4A}

DISC_COMMANDS: dict[int, Callable[[Disc, bytes], bytes]] = {
    0x00: lambda disc, cdb: b"",  # TEST UNIT READY
    0x23: reading.read_format_capacities,
    0x25: reading.read_capacity,
    0x28: reading.read,
    0x2B: lambda disc, cdb: b"",  # SEEK
    0x42: reading.read_sub_channel,
    0x43: reading.read_toc,
    0x51: reading.read_disc_information,
    0x52: reading.read_track_information,
    0xA8: reading.read,
    0xAD: reading.read_disc_structure,
    0xB9: reading.read_cd,
    0xBE: reading.read_cd,
}


class Unit:
    def __init__(self, serial: str) -> None:
        self.serial = serial
        self.mechanism = Mechanism()
        self.commands: deque[bytes] = deque(maxlen=10_000)
        self._pages = ModePages()
        self._failure = CheckCondition(Sense.NONE)

    async def execute(self, cdb: bytes, parameters: bytes) -> bytes | None:
        """The data for the host, or None for CHECK CONDITION."""
        if cdb[0] == REQUEST_SENSE:
            failure, self._failure = self._failure, CheckCondition(Sense.NONE)
            return failure.fixed_format()[: cdb[4]]
        self.commands.append(cdb)
        self._failure = CheckCondition(Sense.NONE)
        await self._stall(cdb[0])
        try:
            if self.mechanism.attention and cdb[0] not in BLIND_TO_ATTENTION:
                attention, self.mechanism.attention = self.mechanism.attention, None
                raise CheckCondition(attention)
            return self._answer(cdb.ljust(12, b"\0"), parameters)
        except CheckCondition as failure:
            self._failure = failure
            return None
        finally:
            self.mechanism.notify()

    async def _stall(self, operation: int) -> None:
        mechanism = self.mechanism
        if operation in mechanism.habits.stall:
            mechanism.stalled = True
            mechanism.notify()
            try:
                await mechanism.until(lambda: operation not in mechanism.habits.stall)
            finally:
                mechanism.stalled = False

    def _answer(self, cdb: bytes, parameters: bytes) -> bytes:
        mechanism = self.mechanism
        match cdb[0]:
            case operation if operation in DISC_COMMANDS:
                return DISC_COMMANDS[operation](mechanism.ready_disc(), cdb)
            case 0x12:
                return self._inquiry(cdb)[: number(cdb, 3, 2)]
            case 0x1B:
                self._start_stop_unit(load_or_eject=bool(cdb[4] & 2) and not cdb[4] >> 4, start=bool(cdb[4] & 1))
            case 0x1E:  # PREVENT ALLOW MEDIUM REMOVAL. The persistent kind does not bind the host's own eject.
                if not cdb[4] & 2:
                    mechanism.locked = bool(cdb[4] & 1)
            case 0x2A | 0xAA:
                self._write(int.from_bytes(cdb[2:6], signed=True), parameters)
            case 0x35:
                self._synchronize_cache()
            case 0x46:
                return get_configuration(mechanism.current_disc(), self.serial, cdb)
            case 0x4A:
                return self._get_event_status(cdb)[: number(cdb, 7, 2)]
            case 0x53 | 0x54:  # RESERVE TRACK, SEND OPC INFORMATION
                self._writable_disc()
            case 0x55:
                self._pages.select(parameters, mechanism.current_disc())
            case 0x5A:
                return self._pages.sense(cdb, mechanism.locked)
            case 0x5B:
                self._close_track_or_session(cdb[2] & 7)
            case 0x5C:  # READ BUFFER CAPACITY
                return with_length(pack(">2xII", BUFFER_KILOBYTES << 10, BUFFER_KILOBYTES << 10))[: number(cdb, 7, 2)]
            case 0x5D:  # SEND CUE SHEET: the lead-in, one track's pregap and start, and the lead-out
                self._writable_disc()
                if len(parameters) != 4 * 8 or not parameters[8] & 0x40:
                    raise CheckCondition(Sense.INVALID_FIELD_IN_PARAMETERS)
            case 0xAC:
                return get_performance(cdb)
            case 0xB6 | 0xBB:  # SET STREAMING, SET CD SPEED
                pass
            case 0xBD:  # MECHANISM STATUS
                return pack(">xB6x", mechanism.tray_open << 4)[: number(cdb, 8, 2)]
            case _:
                raise CheckCondition(Sense.INVALID_OPERATION)
        return b""

    def _inquiry(self, cdb: bytes) -> bytes:
        match cdb[1] & 1, cdb[2]:
            case 0, 0:
                return bytes([5, 0x80, 5, 2, 31, 0, 0, 0]) + f"{VENDOR:8}{PRODUCT:16}1.00".encode()
            case 1, 0x00:
                return b"\5\0" + with_length(b"\0\x80")
            case 1, 0x80:
                return b"\5\x80" + with_length(self.serial.encode())
        raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)

    def _start_stop_unit(self, load_or_eject: bool, start: bool) -> None:
        if not load_or_eject:
            if start:
                self.mechanism.ready_disc()
        elif not start:
            self.mechanism.eject()
        elif self.mechanism.tray_open:
            self.mechanism.shut_tray()

    def _get_event_status(self, cdb: bytes) -> bytes:
        """Of the classes of event, this drive has the media class alone."""
        mechanism, media_class, no_event_available = self.mechanism, 4, 0x80
        if not cdb[1] & 1:
            raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
        if not cdb[4] & 1 << media_class:
            return with_length(bytes([no_event_available, 1 << media_class]))

        mechanism.polls += 1

        # An event stays until the host has made room for more than the header.
        event = mechanism.events.popleft() if mechanism.events and number(cdb, 7, 2) > 4 else MediaEvent.NO_CHANGE
        return with_length(bytes([media_class, 1 << media_class, event, mechanism.media_present << 1 | mechanism.tray_open, 0, 0]))

    def _writable_disc(self) -> Disc:
        disc = self.mechanism.ready_disc()
        if not disc.open_session:
            raise CheckCondition(Sense.CANNOT_WRITE_INCOMPATIBLE_FORMAT)
        return disc

    def _write(self, address: int, data: bytes) -> None:
        disc = self._writable_disc()
        if disc.medium == "cd" and self._pages.session_at_once and 0 < disc.open_track_start - address <= PREGAP:
            # The host writes the pregap too, which no one can read.
            address, data = disc.open_track_start, data[(disc.open_track_start - address) * DATA_SECTOR :]
        if address != disc.next_writable:
            raise CheckCondition(Sense.INVALID_ADDRESS_FOR_WRITE)
        if address + len(data) // DATA_SECTOR > CAPACITY[disc.medium]:
            raise CheckCondition(Sense.ADDRESS_OUT_OF_RANGE)
        disc.open_track += data

    def _synchronize_cache(self) -> None:
        """On a CD, this ends the track or the session that is being written at once."""
        disc = self.mechanism.ready_disc()
        if disc.medium == "cd" and disc.open_track:
            disc.close_track()
            if self._pages.session_at_once:
                disc.close_session(finalize=not self._pages.next_session_allowed)

    def _close_track_or_session(self, function: int) -> None:
        disc = self._writable_disc()
        if disc.blank:
            raise CheckCondition(Sense.COMMAND_SEQUENCE_ERROR)
        match function:
            case 1:
                disc.close_track()
            case 2:
                disc.close_session(finalize=disc.medium == "cd" and not self._pages.next_session_allowed)
            case 5 | 6 if disc.medium != "cd":
                disc.close_session(finalize=True)
            case _:
                raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
