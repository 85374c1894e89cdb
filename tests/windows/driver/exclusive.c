/* The exclusive-access request, written apart from the library so that each checks the other. */
#include "driver.h"

void release(struct drive *drive, BOOLEAN quietly)
{
    drive->owner = NULL;
    memset(drive->caller, 0, sizeof drive->caller);
    if (!quietly && !drive->is_known_empty) {
        set_media_state(drive, FALSE);
        set_media_state(drive, TRUE);
    }
    /* Even a quiet unlock marks a mounted volume, so that its file system checks the disc again. */
    drive->knobs[VERIFIES] += drive->knobs[MOUNTED] != UNMOUNTED;
    announce(drive, 'U');
    poll_media(drive);
    block_opens(drive);
}

/* The name's length, or 0 for a bad name. */
static ULONG name_length(const UCHAR *name)
{
    for (ULONG i = 0; i < 64; i++) {
        UCHAR c = name[i], lower = c | 0x20;
        if (c == 0)
            return i;
        if (!(lower >= 'a' && lower <= 'z') && !(c >= '0' && c <= ';') && !(c >= ',' && c <= '.') && c != ' ' && c != '_')
            break;
    }
    return 0;
}

static NTSTATUS lock(struct drive *drive, struct request *request, ULONG flags)
{
    if (request->input_size < 72)
        return STATUS_INFO_LENGTH_MISMATCH;
    if (!request->file)
        return STATUS_INVALID_HANDLE;
    ULONG length = name_length(request->buffer + 8);
    if (length == 0)
        return STATUS_INVALID_PARAMETER;
    if (drive->knobs[MOUNTED] && !(flags & 1))
        return STATUS_INVALID_DEVICE_STATE;
    if (drive->owner)
        return STATUS_ACCESS_DENIED;
    drive->owner = request->file;
    memcpy(drive->caller, request->buffer + 8, length);
    announce(drive, 'L');
    block_opens(drive);
    return STATUS_SUCCESS;
}

NTSTATUS exclusive_access(struct drive *drive, struct request *request)
{
    if (request->irql > 0 || drive->knobs[LACKS_REQUEST])
        return STATUS_INVALID_DEVICE_REQUEST;
    if (request->input_size < 8)
        return STATUS_INFO_LENGTH_MISMATCH;
    ULONG *words = (ULONG *)request->buffer;
    switch (words[0]) {
    case 0:
        request->information = 65;
        if (request->output_size < 65)
            return STATUS_BUFFER_TOO_SMALL;
        request->buffer[0] = drive->owner != NULL;
        memcpy(request->buffer + 1, drive->caller, 64);
        return STATUS_SUCCESS;
    case 1:
        return lock(drive, request, words[1]);
    case 2:
        if (request->file && !drive->owner)
            return STATUS_INVALID_DEVICE_REQUEST;
        if (!request->file || drive->owner != request->file)
            return STATUS_INVALID_HANDLE;
        release(drive, (words[1] & 2) != 0);
        return STATUS_SUCCESS;
    default:
        return STATUS_INVALID_PARAMETER;
    }
}

BOOLEAN is_locked_out(const struct drive *drive, const struct file *file)
{
    return drive->owner && drive->owner != file;
}
