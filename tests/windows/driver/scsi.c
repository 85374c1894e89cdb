/* Buffered pass-through, and a drive that answers the commands of MMC that DiscLock sends. */
#include "driver.h"

#include <ntddscsi.h>

enum {
    TEST_UNIT_READY = 0x00, INQUIRY = 0x12, START_STOP_UNIT = 0x1B, PREVENT_ALLOW = 0x1E, READ_CAPACITY = 0x25, READ_10 = 0x28,
    READ_TOC = 0x43, GET_CONFIGURATION = 0x46, READ_DISC_INFORMATION = 0x51
};

/* A sense key, an additional sense code and its qualifier. */
enum {
    GOOD, BECOMING_READY = 0x020401, NO_MEDIUM = 0x023A00, BAD_COMMAND = 0x052000, OUT_OF_RANGE = 0x052100, BAD_FIELD = 0x052400,
    REMOVAL_PREVENTED = 0x055302, WRONG_TRACK_MODE = 0x056400, MEDIUM_CHANGED = 0x062800
};

static ULONG reply(UCHAR *data, ULONG *size, const void *answer, ULONG length)
{
    memcpy(data, answer, *size = min(*size, length));
    return GOOD;
}

/* One session of one track. */
static ULONG read_toc(const struct drive *drive, const UCHAR *cdb, UCHAR *data, ULONG *size)
{
    UCHAR control = drive->knobs[MEDIUM] == AUDIO_CD ? 0x10 : 0x14, format = cdb[2] & 0x0F;
    UCHAR toc[20] = { 0, format ? 10 : 18, 1, 1, [5] = control, 1, [13] = control, 0xAA, [19] = drive->disc_size / 2048 };
    return format > 1 || drive->knobs[MEDIUM] == BLANK_DVD ? BAD_FIELD : reply(data, size, toc, toc[1] + 2);
}

static ULONG serve_disc(struct drive *drive, const UCHAR *cdb, UCHAR *data, ULONG *size)
{
    /* Empty or complete, with the state of the last session and the bit for an erasable disc. */
    static const UCHAR states[] = { [DATA_CD] = 0x0E, [AUDIO_CD] = 0x0E, [BLANK_DVD] = 0x00, [REWRITABLE_DVD] = 0x1E };
    ULONG medium = drive->knobs[MEDIUM], recorded = medium == BLANK_DVD ? 0 : drive->disc_size;
    ULONG first = __builtin_bswap32(*(const ULONG *)(cdb + 2)), bytes = (cdb[7] << 8 | cdb[8]) * 2048;
    if (drive->knobs[NO_DISC])
        return NO_MEDIUM;
    if (drive->knobs[SPINNING_UP])
        return BECOMING_READY;
    switch (cdb[0]) {
    case READ_CAPACITY:
        return reply(data, size, (ULONG[]) { __builtin_bswap32(recorded ? recorded / 2048 - 1 : 0), __builtin_bswap32(2048) }, 8);
    case READ_10:
        if (medium == AUDIO_CD)
            return WRONG_TRACK_MODE;
        return first * 2048ULL + bytes > recorded ? OUT_OF_RANGE : reply(data, size, drive->disc + first * 2048, bytes);
    case READ_TOC:
        return read_toc(drive, cdb, data, size);
    case READ_DISC_INFORMATION:
        return reply(data, size, (UCHAR[34]) { 0, 32, states[medium], 1, 1, 1, 1 }, 34);
    default:
        return reply(data, size, "", 0);
    }
}

/* *size is the room in data, and then the size of the answer. */
static ULONG run(struct drive *drive, const UCHAR *cdb, UCHAR *data, ULONG *size)
{
    static const UCHAR profiles[] = { [DATA_CD] = 0x08, [AUDIO_CD] = 0x08, [BLANK_DVD] = 0x1B, [REWRITABLE_DVD] = 0x1A };
    if (cdb[0] == INQUIRY)
        return reply(data, size, (UCHAR[36]) { 5 }, 36);
    if (cdb[0] == GET_CONFIGURATION)
        return reply(data, size, (UCHAR[8]) { [3] = 4, [7] = drive->knobs[NO_DISC] || drive->knobs[SPINNING_UP] ? 0 : profiles[drive->knobs[MEDIUM]] }, 8);

    /* Any other command takes the news of a new disc, and fails for it. */
    if (drive->has_unit_attention) {
        drive->has_unit_attention = FALSE;
        return MEDIUM_CHANGED;
    }

    switch (cdb[0]) {
    case START_STOP_UNIT:
        if ((cdb[4] & 3) == 2 && drive->knobs[TRAY_STUCK])
            return REMOVAL_PREVENTED;
        if (cdb[4] & 2)
            move_tray(drive, cdb[4] & 1);
        return reply(data, size, "", 0);
    case PREVENT_ALLOW:
        return reply(data, size, "", 0);
    case TEST_UNIT_READY:
    case READ_CAPACITY:
    case READ_10:
    case READ_TOC:
    case READ_DISC_INFORMATION:
        return serve_disc(drive, cdb, data, size);
    default:
        return BAD_COMMAND;
    }
}

NTSTATUS pass_through(struct drive *drive, struct request *request)
{
    SCSI_PASS_THROUGH *packet = (SCSI_PASS_THROUGH *)request->buffer;
    if (request->input_size < sizeof *packet || packet->Length != sizeof *packet || packet->TimeOutValue == 0 || packet->SenseInfoLength < 18
        || packet->SenseInfoOffset + 18ULL > request->output_size || packet->DataBufferOffset + packet->DataTransferLength > request->output_size
        || packet->DataTransferLength > MAX_TRANSFER || (packet->DataBufferOffset & ALIGNMENT_MASK)
        || (packet->DataTransferLength > 0 && packet->DataIn != SCSI_IOCTL_DATA_IN))
        return STATUS_INVALID_PARAMETER;

    ULONG code = run(drive, packet->Cdb, request->buffer + packet->DataBufferOffset, &packet->DataTransferLength);
    UCHAR sense[18] = { [0] = 0x70, [2] = code >> 16, [7] = 10, [12] = code >> 8, code };
    if (code)
        packet->DataTransferLength = 0;
    packet->ScsiStatus = code ? 2 : 0;
    packet->SenseInfoLength = code ? sizeof sense : 0;
    memcpy(request->buffer + packet->SenseInfoOffset, sense, packet->SenseInfoLength);
    request->information = request->output_size;
    return STATUS_SUCCESS;
}
