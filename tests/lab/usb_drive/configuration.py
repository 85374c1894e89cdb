"""What the drive says that it can do: MMC's features and mode pages."""

from struct import pack

from .discs import DATA_SECTOR, PRESSED_PROFILE, RECORDABLE_PROFILE, Disc
from .reading import number, with_length
from .sense import CheckCondition, Sense

KILOBYTES_A_SECOND = 8467
BUFFER_KILOBYTES = 2048


def get_configuration(disc: Disc | None, serial: str, cdb: bytes) -> bytes:
    profile, medium = (disc.profile, disc.medium) if disc else (0, "")
    readable, writable = bool(disc and disc.tracks), bool(disc and disc.open_session)
    profiles = sorted([*PRESSED_PROFILE.values(), *RECORDABLE_PROFILE.values()], reverse=True)
    blocking = {"dvd": 16, "bd": 32}.get(medium, 1)

    # Each has its code, its version, whether it is current (None: persistent), and its data.
    features: list[tuple[int, int, bool | None, bytes]] = [
        (0x0000, 0, None, b"".join(pack(">H?x", known, known == profile) for known in profiles)),  # Profile List
        (0x0001, 2, None, pack(">IB3x", 8, 1)),  # Core, on USB
        (0x0002, 1, None, b"\2\0\0\0"),  # Morphing
        (0x0003, 0, None, b"\x29\0\0\0"),  # Removable Medium: a tray that ejects and locks
        (0x0010, 0, readable, pack(">IHBx", DATA_SECTOR, blocking, 1)),  # Random Readable
        (0x001D, 0, medium == "cd", b""),  # Multi-Read
        (0x001E, 2, medium == "cd" and readable, b"\2\0\0\0"),  # CD Read
        (0x001F, 0, medium == "dvd" and readable, b""),  # DVD Read
        (0x0021, 1, writable and medium == "bd", pack(">HBBB3x", 0x100, 1, 1, 0)),  # Incremental Streaming Writable
        (0x002B, 0, profile == 0x1B, b"\1\0\0\0"),  # DVD+R
        (0x002D, 2, writable and medium == "cd", b"\x40\0\1\0"),  # CD Track at Once
        (0x002E, 1, writable and medium == "cd", b"\x60\0\0\x20"),  # CD Mastering: session at once, with a cue sheet for one track
        (0x0040, 1, medium == "bd", bytes(12) + (b"\0\2" + bytes(6)) * 2),  # BD Read
        (0x0041, 0, profile == 0x41, bytes(12) + b"\0\2" + bytes(6)),  # BD Write
        (0x0100, 0, None, b""),  # Power Management
        (0x0105, 0, None, b""),  # Timeout
        (0x0107, 3, bool(disc), b"\x1e\0\0\0"),  # Real Time Streaming
        (0x0108, 0, None, serial.encode().ljust(8)),  # Drive Serial Number
    ]
    request, first, body = cdb[1] & 3, number(cdb, 2, 2), pack(">2xH", profile)
    if request == 3:
        raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
    for code, version, current, data in features:
        if (code >= first, code >= first and current is not False, code == first)[request]:
            body += pack(">HB", code, version << 2 | (3 if current is None else current)) + with_length(data, 1)
    return with_length(body, 4)[: number(cdb, 7, 2)]


def get_performance(cdb: bytes) -> bytes:
    last_sector, speed = 0xFFFFFF, KILOBYTES_A_SECOND
    descriptors = {0: pack(">4I", 0, speed, last_sector, speed), 3: pack(">4I", 0, last_sector, speed, speed)}
    if cdb[10] not in descriptors:
        raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
    return with_length(bytes(4) + descriptors[cdb[10]], 4)[: 8 + 16 * number(cdb, 8, 2)]


class ModePages:
    ERROR_RECOVERY, WRITE_PARAMETERS, CAPABILITIES = 0x01, 0x05, 0x2A

    def __init__(self) -> None:
        self._changeable = {
            self.ERROR_RECOVERY: b"\0\x20" + bytes(8),
            self.WRITE_PARAMETERS: pack(">BBB9xH36x", 0x01, 0x04, 0x08, 150),
        }

    @property
    def next_session_allowed(self) -> bool:
        return self._changeable[self.WRITE_PARAMETERS][1] >> 6 == 3

    @property
    def session_at_once(self) -> bool:
        return self._changeable[self.WRITE_PARAMETERS][0] & 0x0F == 2

    def sense(self, cdb: bytes, locked: bool) -> bytes:
        control, wanted, speed = cdb[2] >> 6, cdb[2] & 0x3F, KILOBYTES_A_SECOND
        capabilities = bytes([0x0B, 0x01, 0xD0, 0x13, 0x29 | locked << 1, 0])
        capabilities += pack(">4H2x2H6x", speed, 0, BUFFER_KILOBYTES, speed, speed, speed)
        capabilities += pack(">HH2xH", speed, 1, speed)
        pages = self._changeable | {self.CAPABILITIES: capabilities}
        if control == 3:
            raise CheckCondition(Sense.SAVING_NOT_SUPPORTED)
        if wanted != 0x3F and wanted not in pages:
            raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
        if control == 1:
            pages = {code: (b"\xff" if code in self._changeable else b"\0") * len(page) for code, page in pages.items()}
        body = b"".join(bytes([code]) + with_length(page, 1) for code, page in pages.items() if wanted in (code, 0x3F))
        return with_length(bytes(6) + body)[: number(cdb, 7, 2)]

    def select(self, parameters: bytes, disc: Disc | None) -> None:
        if not parameters:
            return
        page = parameters[8:]
        if number(parameters, 6, 2) or len(page) < 2 or len(page) - 2 < page[1]:
            raise CheckCondition(Sense.INVALID_FIELD_IN_PARAMETERS)
        code, values = page[0] & 0x3F, page[2 : 2 + page[1]]
        if len(values) != len(self._changeable.get(code, b"")) or not values:
            raise CheckCondition(Sense.INVALID_FIELD_IN_PARAMETERS)
        track_at_once_in_mode_1 = values[0] & 0x0F == 1 and values[2] & 0x0F == 8
        supported = track_at_once_in_mode_1 or values[0] & 0x0F == 2
        if code == self.WRITE_PARAMETERS and disc and disc.medium == "cd" and not supported:
            raise CheckCondition(Sense.INVALID_FIELD_IN_PARAMETERS)
        self._changeable[code] = values
