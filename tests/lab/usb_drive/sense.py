"""The ways in which a command fails: SPC's sense key, additional sense code and qualifier."""

from enum import Enum


class Sense(Enum):
    NONE = 0x0, 0x00, 0x00
    BECOMING_READY = 0x2, 0x04, 0x01
    INCOMPATIBLE_MEDIUM = 0x2, 0x30, 0x00
    NO_MEDIUM_TRAY_CLOSED = 0x2, 0x3A, 0x01
    NO_MEDIUM_TRAY_OPEN = 0x2, 0x3A, 0x02
    UNRECOVERED_READ_ERROR = 0x3, 0x11, 0x00
    UNABLE_TO_RECOVER_TOC = 0x3, 0x57, 0x00
    LOAD_OR_EJECT_FAILED = 0x4, 0x53, 0x00
    INVALID_OPERATION = 0x5, 0x20, 0x00
    ADDRESS_OUT_OF_RANGE = 0x5, 0x21, 0x00
    INVALID_ADDRESS_FOR_WRITE = 0x5, 0x21, 0x02
    INVALID_FIELD_IN_CDB = 0x5, 0x24, 0x00
    INVALID_FIELD_IN_PARAMETERS = 0x5, 0x26, 0x00
    COMMAND_SEQUENCE_ERROR = 0x5, 0x2C, 0x00
    CANNOT_READ_INCOMPATIBLE_FORMAT = 0x5, 0x30, 0x02
    CANNOT_WRITE_INCOMPATIBLE_FORMAT = 0x5, 0x30, 0x05
    SAVING_NOT_SUPPORTED = 0x5, 0x39, 0x00
    REMOVAL_PREVENTED = 0x5, 0x53, 0x02
    ILLEGAL_MODE_FOR_TRACK = 0x5, 0x64, 0x00
    MEDIUM_MAY_HAVE_CHANGED = 0x6, 0x28, 0x00
    POWER_ON = 0x6, 0x29, 0x00


class CheckCondition(Exception):
    def __init__(self, sense: Sense, address: int | None = None) -> None:
        self.sense = sense
        self.address = address

    def fixed_format(self) -> bytes:
        key, code, qualifier = self.sense.value
        response = 0x70 if self.address is None else 0xF0
        return bytes([response, 0, key, *(self.address or 0).to_bytes(4), 10, 0, 0, 0, 0, code, qualifier, 0, 0, 0, 0])
