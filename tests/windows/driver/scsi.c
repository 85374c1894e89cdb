/* Buffered pass-through, with the few commands that the tests send. */
#include "driver.h"

#include <ntddscsi.h>

/* Returns the additional sense code, or 0 with the answer's size in *size. */
static UCHAR run(struct drive *drive, const UCHAR *cdb, UCHAR *data, ULONG *size)
{
    ULONG room = *size, first = __builtin_bswap32(*(const ULONG *)(cdb + 2)), bytes = (cdb[7] << 8 | cdb[8]) * 2048;
    *size = 0;
    if (drive->knobs[NO_DISC] && (cdb[0] == 0x00 || cdb[0] == 0x25 || cdb[0] == 0x28))
        return 0x3A;
    if (drive->knobs[SPINNING_UP] && (cdb[0] == 0x00 || cdb[0] == 0x25 || cdb[0] == 0x28))
        return 0x04;
    if (cdb[0] == 0x12 && room >= 36) {
        memset(data, 0, *size = 36);
        data[0] = 5;
    } else if (cdb[0] == 0x1B) {
        drive->knobs[NO_DISC] = !(cdb[4] & 1);
    } else if (cdb[0] == 0x25 && room >= 8) {
        ULONG capacity[] = { __builtin_bswap32(drive->disc_size / 2048 - 1), __builtin_bswap32(2048) };
        memcpy(data, capacity, *size = sizeof capacity);
    } else if (cdb[0] == 0x28 && room >= bytes) {
        if (first * 2048ULL + bytes > drive->disc_size)
            return 0x21;
        memcpy(data, drive->disc + first * 2048, *size = bytes);
    } else if (cdb[0] != 0x00 && cdb[0] != 0x1E) {
        return 0x20;
    }
    return 0;
}

NTSTATUS pass_through(struct drive *drive, struct request *request)
{
    SCSI_PASS_THROUGH *packet = (SCSI_PASS_THROUGH *)request->buffer;
    if (request->input_size < sizeof *packet || packet->Length != sizeof *packet || packet->TimeOutValue == 0 || packet->SenseInfoLength < 18
        || packet->SenseInfoOffset + 18ULL > request->output_size || packet->DataBufferOffset + packet->DataTransferLength > request->output_size
        || packet->DataTransferLength > MAX_TRANSFER || (packet->DataBufferOffset & ALIGNMENT_MASK)
        || (packet->DataTransferLength > 0 && packet->DataIn != SCSI_IOCTL_DATA_IN))
        return STATUS_INVALID_PARAMETER;

    UCHAR code = run(drive, packet->Cdb, request->buffer + packet->DataBufferOffset, &packet->DataTransferLength);
    UCHAR sense[18] = { [0] = 0x70, [2] = code == 0x3A || code == 0x04 ? 2 : 5, [7] = 10, [12] = code };
    packet->ScsiStatus = code ? 2 : 0;
    packet->SenseInfoLength = code ? sizeof sense : 0;
    memcpy(request->buffer + packet->SenseInfoOffset, sense, packet->SenseInfoLength);
    request->information = request->output_size;
    return STATUS_SUCCESS;
}
