/* The exclusive-access request, written apart from the library so that each checks the other. */
#include "driver.h"

static void announce(struct drive *drive, char event)
{
    if (drive->event_count < sizeof drive->events)
        drive->events[drive->event_count++] = event;
}

static void release(struct drive *drive, BOOLEAN quietly)
{
    drive->owner = NULL;
    memset(drive->caller, 0, sizeof drive->caller);
    if (!quietly && !drive->knobs[NO_DISC]) {
        announce(drive, 'R');
        announce(drive, 'A');
    }
    announce(drive, 'U');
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
    if (drive->owner || drive->knobs[DENY_LOCK])
        return STATUS_ACCESS_DENIED;
    drive->owner = request->file;
    memcpy(drive->caller, request->buffer + 8, length);
    announce(drive, 'L');
    return STATUS_SUCCESS;
}

static NTSTATUS exclusive_access(struct drive *drive, struct request *request)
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

static NTSTATUS describe_device(struct request *request)
{
    static const char strings[] = "Test\0Stand-in drive\0SN-1";
    ULONG *descriptor = (ULONG *)request->buffer;
    if (request->output_size < 40 + sizeof strings)
        return STATUS_BUFFER_TOO_SMALL;
    memset(descriptor, 0, 40);
    descriptor[3] = 40, descriptor[4] = 45, descriptor[6] = 60;
    memcpy(request->buffer + 40, strings, sizeof strings);
    request->information = 40 + sizeof strings;
    return STATUS_SUCCESS;
}

BOOLEAN is_locked_out(const struct drive *drive, const void *file)
{
    return drive->owner && drive->owner != file;
}

void close_file(struct drive *drive, const void *file)
{
    if (drive->owner == file)
        release(drive, FALSE);
}

NTSTATUS serve_control(struct drive *drive, struct request *request)
{
    switch (request->code) {
    case EXCLUSIVE_ACCESS:
        return exclusive_access(drive, request);
    case 0x2D1400:
        return describe_device(request);
    case 0x41018: case 0x2D0C14: case 0x2D1080: case 0x2D0C04: case 0x24064:
        return STATUS_INVALID_DEVICE_REQUEST;
    }

    ULONG type = request->code >> 16;
    if (is_locked_out(drive, request->file) && (type == 2 || type == 4 || type == 7 || type == 0x2D || type == 0x33))
        return STATUS_ACCESS_DENIED;
    if (request->code == 0x2D0800)
        return drive->knobs[NO_DISC] ? STATUS_NO_MEDIA_IN_DEVICE : STATUS_SUCCESS;
    return request->code == 0x4D004 ? pass_through(drive, request) : STATUS_INVALID_DEVICE_REQUEST;
}
