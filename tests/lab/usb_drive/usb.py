"""Puts a logical unit on the guest's USB: bulk-only mass storage, over the usbredir protocol of QEMU's usb-redir."""

import asyncio
from enum import IntEnum
from struct import pack, unpack, unpack_from

from .unit import PRODUCT, VENDOR, Unit


class Packet(IntEnum):
    HELLO = 0
    DEVICE_CONNECT = 1
    DEVICE_DISCONNECT = 2
    RESET = 3
    INTERFACE_INFO = 4
    EP_INFO = 5
    SET_CONFIGURATION = 6
    GET_CONFIGURATION = 7
    CONFIGURATION_STATUS = 8
    SET_ALT_SETTING = 9
    GET_ALT_SETTING = 10
    ALT_SETTING_STATUS = 11
    CANCEL_DATA_PACKET = 21
    CONTROL = 100
    BULK = 101


SUCCESS, CANCELLED, STALL = 0, 1, 4

# The device's version, each endpoint's packet size, 64-bit ids and 32-bit lengths. QEMU's xHCI needs the last three.
CAPABILITIES = 1 << 1 | 1 << 4 | 1 << 5 | 1 << 6

BULK_IN, BULK_OUT, BULK_SIZE = 0x81, 0x02, 512
MASS_STORAGE, SCSI, BULK_ONLY = 0x08, 0x06, 0x50

# The pair that pid.codes keeps for tests. No kernel has a quirk for it.
IDS = pack("<HHH", 0x1209, 0x0001, 0x0100)

DEVICE = pack("<BBH3xB", 18, 1, 0x200, 64) + IDS + bytes([1, 2, 3, 1])
CONFIGURATION = (
    pack("<BBHBBxBB", 9, 2, 32, 1, 1, 0x80, 250)
    + bytes([9, 4, 0, 0, 2, MASS_STORAGE, SCSI, BULK_ONLY, 0])
    + b"".join(pack("<BBBBHx", 7, 5, endpoint, 2, BULK_SIZE) for endpoint in (BULK_IN, BULK_OUT))
)


class UsbDevice:
    def __init__(self, unit: Unit, writer: asyncio.StreamWriter) -> None:
        self.unit = unit
        self.plugged = False
        self._writer = writer
        self._transport: asyncio.Task[None] | None = None
        self._received: asyncio.Queue[bytes] = asyncio.Queue()

        # The host's reads that have no answer yet: the length of each, by its id.
        self._reads: dict[int, int] = {}
        self._read_came = asyncio.Event()

    async def serve(self, reader: asyncio.StreamReader) -> None:
        hello = pack("<64sI", b"DiscLock lab", CAPABILITIES)
        self._writer.write(pack("<III", Packet.HELLO, len(hello), 0) + hello)
        _, length, _ = unpack("<III", await reader.readexactly(12))
        await reader.readexactly(length)
        while True:
            kind, length, packet_id = unpack("<IIQ", await reader.readexactly(16))
            body = await reader.readexactly(length)
            if self.plugged:
                self._receive(kind, packet_id, body)

    def plug(self) -> None:
        if not self.plugged:
            self.plugged = True
            self.unit.mechanism.power_on()
            self._reset()
            self._describe()
            high_speed = 2
            self._send(Packet.DEVICE_CONNECT, 0, bytes([high_speed, 0, 0, 0]) + IDS)

    def unplug(self) -> None:
        if self.plugged:
            self.plugged = False
            self._reset()
            self._send(Packet.DEVICE_DISCONNECT, 0, b"")

    def _send(self, kind: Packet, packet_id: int, body: bytes) -> None:
        self._writer.write(pack("<IIQ", kind, len(body), packet_id) + body)

    def _send_bulk(self, packet_id: int, endpoint: int, status: int, length: int, data: bytes = b"") -> None:
        self._send(Packet.BULK, packet_id, pack("<BBHIH", endpoint, status, length & 0xFFFF, 0, length >> 16) + data)

    def _describe(self) -> None:
        self._send(Packet.INTERFACE_INFO, 0, pack("<I32xB31xB31xB31x", 1, MASS_STORAGE, SCSI, BULK_ONLY))
        types, sizes = bytearray(b"\xff" * 32), [0] * 32
        for endpoint, kind, size in (0x00, 0, 64), (0x80, 0, 64), (BULK_IN, 2, BULK_SIZE), (BULK_OUT, 2, BULK_SIZE):
            index = endpoint >> 7 << 4 | endpoint & 0x0F
            types[index], sizes[index] = kind, size
        self._send(Packet.EP_INFO, 0, bytes(types) + pack("<64x32H", *sizes))

    def _reset(self) -> None:
        if self._transport:
            self._transport.cancel()
        self._received = asyncio.Queue()
        if self.plugged:
            self._transport = asyncio.create_task(self._carry_commands())
        else:
            self._reads.clear()

    def _receive(self, kind: int, packet_id: int, body: bytes) -> None:
        match kind:
            case Packet.RESET:
                self._reset()
            case Packet.SET_CONFIGURATION | Packet.GET_CONFIGURATION:
                self._describe()
                self._send(Packet.CONFIGURATION_STATUS, packet_id, bytes([SUCCESS]) + (body or b"\1"))
            case Packet.SET_ALT_SETTING | Packet.GET_ALT_SETTING:
                self._send(Packet.ALT_SETTING_STATUS, packet_id, bytes([SUCCESS, 0, 0]))
            case Packet.CANCEL_DATA_PACKET if packet_id in self._reads:
                del self._reads[packet_id]
                self._send_bulk(packet_id, BULK_IN, CANCELLED, 0)
            case Packet.CONTROL:
                endpoint, request, request_type, _, value, index, length = unpack_from("<BBBBHHH", body)
                answer = self._control(request_type, request, value)
                data, status = (answer or b"")[:length], STALL if answer is None else SUCCESS
                self._send(Packet.CONTROL, packet_id, pack("<BBBBHHH", endpoint, request, request_type, status, value, index, len(data)) + data)
            case Packet.BULK:
                endpoint, _, low, _, high = unpack_from("<BBHIH", body)
                if endpoint == BULK_IN:
                    self._reads[packet_id] = high << 16 | low
                    self._read_came.set()
                else:
                    self._received.put_nowait(body[10:])
                    self._send_bulk(packet_id, endpoint, SUCCESS, high << 16 | low)

    def _control(self, request_type: int, request: int, value: int) -> bytes | None:
        match request_type, request:
            case 0x80, 0x06:  # GET_DESCRIPTOR
                american_english = "\u0409"
                texts = [text.encode("utf-16-le") for text in (american_english, VENDOR, PRODUCT, self.unit.serial)]
                strings = {0x300 + index: bytes([len(text) + 2, 3]) + text for index, text in enumerate(texts)}
                return (strings | {0x100: DEVICE, 0x200: CONFIGURATION}).get(value)
            case 0x80 | 0x81 | 0x82, 0x00:  # GET_STATUS
                return bytes(2)
            case 0x02, 0x01:  # CLEAR_FEATURE, of an endpoint's halt
                return b""
            case 0xA1, 0xFE:  # Get Max LUN
                return b"\0"
            case 0x21, 0xFF:  # Bulk-Only Mass Storage Reset
                self._reset()
                return b""
        return None

    async def _carry_commands(self) -> None:
        while True:
            _, tag, length, flags, _, cdb_length, cdb = unpack("<4sIIBBB16s", await self._received.get())
            to_host, parameters = bool(flags & 0x80), b""
            while not to_host and len(parameters) < length:
                parameters += await self._received.get()
            answer = await self.unit.execute(cdb[:cdb_length], parameters)
            data = (answer or b"")[:length] if to_host else b""
            if to_host and length:
                await self._answer_reads(data, length)
            residue = length - len(data) - len(parameters)
            await self._answer_reads(pack("<4sII?", b"USBS", tag, residue, answer is None), 13)

    async def _answer_reads(self, data: bytes, expected: int) -> None:
        """Sends the data in as many transfers as the host asks for. A short one ends it."""
        while expected > 0:
            while not self._reads:
                self._read_came.clear()
                await self._read_came.wait()
            packet_id = next(iter(self._reads))
            length = self._reads.pop(packet_id)
            part, data = data[:length], data[length:]
            self._send_bulk(packet_id, BULK_IN, SUCCESS, len(part), part)
            expected = expected - length if len(part) == length else 0
