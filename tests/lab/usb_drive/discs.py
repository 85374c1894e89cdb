"""What is on a disc, and the discs that the lab can make."""

import mmap
import os
import random
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

DATA_SECTOR = 2048
AUDIO_SECTOR = 2352
SECTORS_A_SECOND = 75
PREGAP = 2 * SECTORS_A_SECOND

CAPACITY = {"cd": 359_847, "dvd": 2_295_104, "bd": 12_219_392}

# What lies between two sessions: on a CD, the first lead-out, a lead-in and a pregap.
SESSION_GAP = {"cd": 6750 + 4500 + PREGAP, "dvd": 2048, "bd": 0}

# MMC's profiles: CD-ROM, DVD-ROM and BD-ROM; CD-R, DVD+R and BD-R in sequential mode.
PRESSED_PROFILE = {"cd": 0x08, "dvd": 0x10, "bd": 0x40}
RECORDABLE_PROFILE = {"cd": 0x09, "dvd": 0x1B, "bd": 0x41}


@dataclass
class Track:
    start: int
    content: bytes | mmap.mmap
    audio: bool = False
    session: int = 1

    @property
    def sector_size(self) -> int:
        return AUDIO_SECTOR if self.audio else DATA_SECTOR

    @property
    def end(self) -> int:
        return self.start + len(self.content) // self.sector_size

    def sector(self, address: int) -> bytes:
        offset = (address - self.start) * self.sector_size
        return self.content[offset : offset + self.sector_size]


@dataclass
class Disc:
    medium: str
    tracks: list[Track] = field(default_factory=list)
    bad_sectors: set[int] = field(default_factory=set)
    recordable: bool = False

    # Why no drive can read it: "incompatible", "no-toc" or "spinning".
    defect: str | None = None

    # The session that can still be written, and what has been written of its open track.
    open_session: int | None = None
    open_track: bytearray = field(default_factory=bytearray)

    @property
    def profile(self) -> int:
        return (RECORDABLE_PROFILE if self.recordable else PRESSED_PROFILE)[self.medium]

    @property
    def blank(self) -> bool:
        return not self.tracks and not self.open_track

    @property
    def closed_tracks(self) -> list[Track]:
        """The tracks of complete sessions, which are those in the table of contents."""
        return [track for track in self.tracks if track.session != self.open_session]

    @property
    def open_track_start(self) -> int:
        if not self.tracks:
            return 0
        last = self.tracks[-1]
        if last.session != self.open_session:
            return last.end + SESSION_GAP[self.medium]
        return last.end + (PREGAP if self.medium == "cd" else 0)

    @property
    def next_writable(self) -> int:
        return self.open_track_start + len(self.open_track) // DATA_SECTOR

    def track_at(self, address: int) -> Track | None:
        return next((track for track in self.tracks if track.start <= address < track.end), None)

    def close_track(self) -> None:
        if self.open_track and self.open_session:
            self.tracks.append(Track(self.open_track_start, bytes(self.open_track), session=self.open_session))
            self.open_track.clear()

    def close_session(self, finalize: bool) -> None:
        self.close_track()
        self.open_session = None if finalize else self.tracks[-1].session + 1


def make(kind: str, options: dict[str, str], share: Path) -> Disc:
    """The disc that `drive insert` describes. The same description always gives the same bytes."""
    disc = Disc(choose(options.pop("medium", "cd"), *CAPACITY))
    label = options.pop("label", "LAB DATA")
    chance = random.Random(f"{kind} {label} {options.pop('seed', '')}")

    def add_data(start: int, session: int) -> None:
        if "image" in options:
            content = map_image(share / options.pop("image"))
        else:
            content = make_file_system(label, int(options.pop("bytes", "20000")), start, chance)
        disc.tracks.append(Track(start, content, session=session))

    def add_audio(start: int) -> None:
        choose(disc.medium, "cd")
        shortest = int(options.pop("seconds", "9")) * SECTORS_A_SECOND
        for _ in range(int(options.pop("tracks", "2"))):
            samples = chance.randbytes((shortest + chance.randrange(SECTORS_A_SECOND)) * AUDIO_SECTOR)
            disc.tracks.append(Track(start, samples, audio=True))
            start = disc.tracks[-1].end

    match choose(kind, "data", "audio", "mixed", "enhanced", "blank", "unreadable"):
        case "data":
            add_data(0, session=1)
            if choose(options.pop("appendable", "no"), "yes", "no") == "yes":
                disc.recordable, disc.open_session = True, 2
        case "audio":
            add_audio(0)
        case "mixed":
            add_data(0, session=1)
            disc.tracks[0].content = disc.tracks[0].content[:] + bytes(PREGAP * DATA_SECTOR)
            add_audio(disc.tracks[0].end)
        case "enhanced":
            add_audio(0)
            add_data(disc.tracks[-1].end + SESSION_GAP["cd"], session=2)
        case "blank":
            disc.recordable, disc.open_session = True, 1
        case "unreadable":
            disc.defect = choose(options.pop("how", "incompatible"), "incompatible", "no-toc", "spinning")

    for span in filter(None, options.pop("bad", "").split(",")):
        first, _, last = span.partition("-")
        disc.bad_sectors.update(range(int(first), int(last or first) + 1))
    if options:
        raise ValueError(f"a disc of the kind {kind} has no {', '.join(options)}")
    return disc


def choose(value: str, *known: str) -> str:
    if value not in known:
        raise ValueError(f"'{value}' is not one of {', '.join(known)}")
    return value


def map_image(path: Path) -> mmap.mmap:
    with path.open("rb") as image:
        return mmap.mmap(image.fileno(), 0, prot=mmap.PROT_READ)


def make_file_system(label: str, size: int, start: int, chance: random.Random) -> bytes:
    """ISO 9660 with one file, data.bin, for a track that begins at the sector `start`."""
    date = str(1_000_000_000 + chance.randrange(500_000_000))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data.bin").write_bytes(chance.randbytes(size))
        command = ["xorriso", "-as", "mkisofs", "-quiet", "-r", "-V", label, "--set_all_file_dates", f"@{date}"]
        command += ["-C", f"0,{start}"] if start else []
        return subprocess.run([*command, folder], env=os.environ | {"SOURCE_DATE_EPOCH": date}, capture_output=True, check=True).stdout
