"""MMC's commands that describe a disc or read it. Each takes the disc and the command's bytes."""

from struct import pack

from .discs import CAPACITY, DATA_SECTOR, PREGAP, SECTORS_A_SECOND, Disc, Track
from .sense import CheckCondition, Sense

LEAD_OUT = 0xAA

# Where a CD-R's lead-in starts, which also names the maker of its dye.
LEAD_IN_START = bytes([97, 26, 66])


def number(data: bytes, offset: int, size: int) -> int:
    return int.from_bytes(data[offset : offset + size])


def with_length(body: bytes, size: int = 2) -> bytes:
    return len(body).to_bytes(size) + body


def msf(address: int) -> bytes:
    seconds, frame = divmod(address + PREGAP, SECTORS_A_SECOND)
    return bytes([min(seconds // 60, 255), seconds % 60, frame])


def from_msf(time: bytes) -> int:
    return (time[0] * 60 + time[1]) * SECTORS_A_SECOND + time[2] - PREGAP


def adr_and_control(track: Track) -> int:
    return 0x10 if track.audio else 0x14


def read_capacity(disc: Disc, _: bytes) -> bytes:
    tracks = disc.closed_tracks
    return pack(">II", tracks[-1].end - 1 if tracks else 0, DATA_SECTOR)


def read_format_capacities(disc: Disc, cdb: bytes) -> bytes:
    sectors, formatted = (disc.tracks[-1].end, 2) if disc.tracks else (CAPACITY[disc.medium], 1)
    return pack(">IIBxH", 8, sectors, formatted, DATA_SECTOR)[: number(cdb, 7, 2)]


def readable_track(disc: Disc, address: int) -> Track:
    track = disc.track_at(address)
    if not track:
        raise CheckCondition(Sense.ADDRESS_OUT_OF_RANGE)
    if address in disc.bad_sectors:
        raise CheckCondition(Sense.UNRECOVERED_READ_ERROR, address)
    return track


def read(disc: Disc, cdb: bytes) -> bytes:
    """READ (10) and READ (12)."""
    first, count = number(cdb, 2, 4), number(cdb, 7, 2) if cdb[0] == 0x28 else number(cdb, 6, 4)
    data = bytearray()
    for address in range(first, first + count):
        track = readable_track(disc, address)
        if track.audio:
            raise CheckCondition(Sense.ILLEGAL_MODE_FOR_TRACK)
        data += track.sector(address)
    return bytes(data)


def read_cd(disc: Disc, cdb: bytes) -> bytes:
    """READ CD and READ CD MSF. There is no sub-channel data, and a data sector's EDC and ECC are zeros."""
    if disc.medium != "cd":
        raise CheckCondition(Sense.CANNOT_READ_INCOMPATIBLE_FORMAT)
    if cdb[0] == 0xBE:
        addresses = range(number(cdb, 2, 4), number(cdb, 2, 4) + number(cdb, 6, 3))
    else:
        addresses = range(from_msf(cdb[3:6]), from_msf(cdb[6:9]))
    expected_type, fields, c2 = cdb[1] >> 2 & 7, cdb[9], cdb[9] >> 1 & 3
    if cdb[10] & 7 or c2 == 3:
        raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
    data = bytearray()
    for address in addresses:
        track = readable_track(disc, address)
        if expected_type not in (0, 1 if track.audio else 2):
            raise CheckCondition(Sense.ILLEGAL_MODE_FOR_TRACK)
        if track.audio:
            data += track.sector(address) if fields & 0xF8 else b""
        else:
            sync = b"\0" + b"\xff" * 10 + b"\0"
            header = bytes(part // 10 << 4 | part % 10 for part in msf(address)) + b"\1"
            parts = {0x80: sync, 0x20: header, 0x10: track.sector(address), 0x08: bytes(288)}
            data += b"".join(part for bit, part in parts.items() if fields & bit)
        data += bytes((0, 294, 296)[c2])
    return bytes(data)


def read_toc(disc: Disc, cdb: bytes) -> bytes:
    """READ TOC/PMA/ATIP. Before MMC, the format was in the control byte, and drives still look there."""
    form, tracks = cdb[2] & 0x0F or cdb[9] >> 6, disc.closed_tracks

    def entry(track_number: int, track: Track, address: int) -> bytes:
        return bytes([0, adr_and_control(track), track_number, 0]) + (b"\0" + msf(address) if cdb[1] & 2 else address.to_bytes(4))

    if form == 4 and disc.medium == "cd" and disc.recordable:
        body = bytes([0, 0, 0xD0, 0x40, 0x80, 0]) + LEAD_IN_START + b"\0" + msf(CAPACITY["cd"]) + bytes(13)
    elif form == 0 and tracks and (cdb[6] <= len(tracks) or cdb[6] == LEAD_OUT):
        entries = [entry(index, track, track.start) for index, track in enumerate(tracks, 1) if index >= cdb[6]]
        body = bytes([1, len(tracks)]) + b"".join(entries) + entry(LEAD_OUT, tracks[-1], tracks[-1].end)
    elif form == 1 and tracks:
        index, first = next((index, track) for index, track in enumerate(tracks, 1) if track.session == tracks[-1].session)
        body = bytes([1, first.session]) + entry(index, first, first.start)
    elif form == 2 and tracks and disc.medium == "cd":
        sessions = range(max(cdb[6], 1), tracks[-1].session + 1)
        body = bytes([1, tracks[-1].session]) + b"".join(raw_toc(disc, session) for session in sessions)
    else:
        raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
    return with_length(body)[: number(cdb, 7, 2)]


def raw_toc(disc: Disc, session: int) -> bytes:
    tracks = [(index, track) for index, track in enumerate(disc.tracks, 1) if track.session == session]
    (first_number, first), (last_number, last) = tracks[0], tracks[-1]
    points = [(0xA0, first, bytes([first_number, 0, 0])), (0xA1, last, bytes([last_number, 0, 0])), (0xA2, last, msf(last.end))]
    points += [(index, track, msf(track.start)) for index, track in tracks]
    return b"".join(bytes([session, adr_and_control(track), 0, point, 0, 0, 0, 0]) + value for point, track, value in points)


def read_sub_channel(disc: Disc, cdb: bytes) -> bytes:
    """No disc has a catalogue number or an ISRC, and the drive plays nothing aloud."""
    if cdb[3] not in (1, 2, 3) or not disc.tracks:
        raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
    position = bytes([1, adr_and_control(disc.tracks[0]), 1, 1]) + (b"\0" + msf(0) if cdb[1] & 2 else bytes(4)) + bytes(4)
    body = position if cdb[3] == 1 else bytes([cdb[3]]) + bytes(19)
    return (b"\0\x15" + with_length(body if cdb[2] & 0x40 else b""))[: number(cdb, 7, 2)]


def read_disc_information(disc: Disc, cdb: bytes) -> bytes:
    if cdb[1] & 7:
        raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
    session = disc.open_session or disc.tracks[-1].session
    earlier_tracks = sum(track.session < session for track in disc.tracks)
    lead_in = lead_out = b"\xff" * 4 if disc.medium == "cd" else bytes(4)
    if disc.open_session:
        session_begun = bool(disc.open_track) or len(disc.tracks) > earlier_tracks
        status, last_track = session_begun << 2 | (not disc.blank), len(disc.tracks) + 1
        if disc.medium == "cd":
            lead_in, lead_out = b"\0" + LEAD_IN_START, b"\0" + msf(CAPACITY["cd"])
        else:
            lead_out = CAPACITY[disc.medium].to_bytes(4)
    else:
        status, last_track = 0x0E, len(disc.tracks)
    disc_type = 0xFF if disc.blank and disc.medium == "cd" else 0
    body = bytes([status, 1, session, earlier_tracks + 1, last_track, 0x20, disc_type]) + bytes(7) + lead_in + lead_out + bytes(10)
    return with_length(body)[: number(cdb, 7, 2)]


def read_track_information(disc: Disc, cdb: bytes) -> bytes:
    tracks = list(disc.tracks)
    if disc.open_session:
        tracks.append(Track(disc.open_track_start, b"", session=disc.open_session))
    wanted = number(cdb, 2, 4)
    match cdb[1] & 3:
        case 0 if wanted < (CAPACITY[disc.medium] if disc.open_session else tracks[-1].end):
            index = sum(track.start <= wanted for track in tracks)
        case 0:
            raise CheckCondition(Sense.ADDRESS_OUT_OF_RANGE)
        case 1:
            index = len(tracks) if wanted == 0xFF and disc.open_session else wanted
        case 2:
            index = next((index for index, track in enumerate(tracks, 1) if track.session == wanted), 0)
        case _:
            index = 0
    if not 1 <= index <= len(tracks):
        raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
    track, blocking = tracks[index - 1], {"cd": 0, "dvd": 16, "bd": 32}[disc.medium]
    track_mode = 0 if track.audio else 7 if disc.recordable and disc.medium == "dvd" else 4
    if index > len(disc.tracks):
        flags, next_writable, end = (0x01 if disc.open_track else 0x41, 1), disc.next_writable, CAPACITY[disc.medium]
        free = end - next_writable
    else:
        flags, next_writable, end, free = (0x0F if track.audio else 0x01, 0), 0, track.end, 0
    body = pack(">BBxBBB6I16x", index, track.session, track_mode, *flags, track.start, next_writable, free, blocking, end - track.start, 0)
    return with_length(body)[: number(cdb, 7, 2)]


def read_disc_structure(disc: Disc, cdb: bytes) -> bytes:
    """A DVD's physical format and copyright information, and a BD's disc information."""
    data_area = 0x30000
    sectors = CAPACITY[disc.medium] if disc.recordable else disc.tracks[-1].end
    match disc.medium, cdb[1] & 0x0F, cdb[7]:
        case "dvd", 0, 0x00:
            book, layer = (0xA1, 0x02) if disc.recordable else (0x01, 0x01)
            body = pack(">BBBxIII", book, 0x0F, layer, data_area, data_area + sectors - 1, 0).ljust(2048, b"\0")
        case "dvd", 0, 0x01:
            body = bytes(4)
        case "bd", 1, 0x00:
            body = (b"DI\1\x08\0\0\x40\0" + (b"BDR" if disc.recordable else b"BDO")).ljust(4096, b"\0")
        case "cd", _, _:
            raise CheckCondition(Sense.CANNOT_READ_INCOMPATIBLE_FORMAT)
        case _:
            raise CheckCondition(Sense.INVALID_FIELD_IN_CDB)
    return with_length(bytes(2) + body)[: number(cdb, 8, 2)]
