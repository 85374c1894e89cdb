/* The class driver: which requests a lock denies, which wait in its queue, and the answers to all but the lock's own. */
#include "driver.h"

#include <ntddcdrm.h>
#include <ntddscsi.h>
#include <ntddstor.h>

#define GET_INQUIRY_DATA 0x24064

static BOOLEAN is_cached_property(const struct request *request)
{
    const STORAGE_PROPERTY_QUERY *query = (const void *)request->buffer;
    return request->input_size < sizeof *query || query->QueryType == PropertyExistsQuery
        || (query->QueryType == PropertyStandardQuery && (query->PropertyId == StorageDeviceProperty || query->PropertyId == StorageAdapterProperty));
}

/* This is decided before a request enters the queue, and again when it leaves. */
BOOLEAN is_denied(const struct drive *drive, const struct request *request)
{
    if (!is_locked_out(drive, request->file))
        return FALSE;
    switch (request->code) {
    case EXCLUSIVE_ACCESS:
    case GET_INQUIRY_DATA:
    case IOCTL_SCSI_GET_ADDRESS:
    case IOCTL_STORAGE_GET_DEVICE_NUMBER:
    case IOCTL_STORAGE_GET_HOTPLUG_INFO:
    case IOCTL_STORAGE_GET_MEDIA_TYPES_EX:
        return FALSE;
    case IOCTL_STORAGE_QUERY_PROPERTY:
        return !is_cached_property(request);
    }

    ULONG type = DEVICE_TYPE_FROM_CTL_CODE(request->code);
    return type == FILE_DEVICE_CD_ROM || type == FILE_DEVICE_CONTROLLER || type == FILE_DEVICE_DISK || type == FILE_DEVICE_MASS_STORAGE || type == FILE_DEVICE_DVD;
}

BOOLEAN is_serialized(const struct drive *drive, const struct request *request)
{
    ULONG code = request->code;
    if (code == IOCTL_STORAGE_QUERY_PROPERTY)
        return !is_locked_out(drive, request->file);
    if (code == IOCTL_STORAGE_MCN_CONTROL)
        return request->input_size >= sizeof(PREVENT_MEDIA_REMOVAL);
    return code == EXCLUSIVE_ACCESS || code == IOCTL_SCSI_PASS_THROUGH || code == IOCTL_STORAGE_CHECK_VERIFY2;
}

/* The driver tries its own commands again, for most of a minute, while a disc spins up. Its queue stands still meanwhile. */
BOOLEAN starts_stall(const struct drive *drive, const struct request *request)
{
    return request->code == IOCTL_STORAGE_CHECK_VERIFY2 && drive->knobs[SPINNING_UP] && !is_denied(drive, request);
}

static NTSTATUS answer(struct request *request, const void *data, ULONG size)
{
    if (request->output_size < size)
        return STATUS_BUFFER_TOO_SMALL;
    memcpy(request->buffer, data, request->information = size);
    return STATUS_SUCCESS;
}

static NTSTATUS query_property(struct request *request)
{
    static const struct device {
        STORAGE_DEVICE_DESCRIPTOR descriptor;
        char vendor[5], product[15], serial[5];
    } device = {
        { .Size = sizeof device, .VendorIdOffset = offsetof(struct device, vendor), .ProductIdOffset = offsetof(struct device, product),
            .SerialNumberOffset = offsetof(struct device, serial) },
        "Test", "Stand-in drive", "SN-1"
    };
    static const STORAGE_ADAPTER_DESCRIPTOR adapter = { .Size = sizeof adapter, .MaximumTransferLength = MAX_TRANSFER, .AlignmentMask = ALIGNMENT_MASK };

    const STORAGE_PROPERTY_QUERY *query = (const void *)request->buffer;
    if (request->input_size < sizeof *query)
        return STATUS_INFO_LENGTH_MISMATCH;
    if (query->PropertyId == StorageDeviceProperty)
        return answer(request, &device, sizeof device);
    return query->PropertyId == StorageAdapterProperty ? answer(request, &adapter, sizeof adapter) : STATUS_NOT_SUPPORTED;
}

static NTSTATUS control_media_change(struct drive *drive, struct request *request)
{
    if (request->input_size < sizeof(PREVENT_MEDIA_REMOVAL))
        return STATUS_INFO_LENGTH_MISMATCH;
    if (!request->file)
        return STATUS_INVALID_PARAMETER;
    if (!request->buffer[0] && request->file->mcn_disables == 0)
        return STATUS_INVALID_DEVICE_STATE;
    int step = request->buffer[0] ? 1 : -1;
    request->file->mcn_disables += step;
    drive->knobs[MCN_DISABLES] += step;
    poll_media(drive);
    return STATUS_SUCCESS;
}

NTSTATUS class_control(struct drive *drive, struct request *request)
{
    if (is_denied(drive, request))
        return STATUS_ACCESS_DENIED;
    switch (request->code) {
    case EXCLUSIVE_ACCESS:
        return exclusive_access(drive, request);
    case IOCTL_STORAGE_GET_DEVICE_NUMBER:
        return answer(request, &(STORAGE_DEVICE_NUMBER) { FILE_DEVICE_CD_ROM, drive->number, -1 }, sizeof(STORAGE_DEVICE_NUMBER));
    case IOCTL_STORAGE_QUERY_PROPERTY:
        return query_property(request);
    case IOCTL_STORAGE_MCN_CONTROL:
        return control_media_change(drive, request);
    case IOCTL_STORAGE_CHECK_VERIFY2:
        drive->knobs[COMMANDS]++;
        check_media(drive);
        if (drive->knobs[NO_DISC])
            return STATUS_NO_MEDIA_IN_DEVICE;
        return request->output_size ? answer(request, &drive->change_count, sizeof drive->change_count) : STATUS_SUCCESS;
    case IOCTL_SCSI_PASS_THROUGH:
        drive->knobs[COMMANDS]++;
        return pass_through(drive, request);
    default:
        return STATUS_INVALID_DEVICE_REQUEST;
    }
}

void class_close(struct drive *drive, struct file *file)
{
    drive->knobs[MCN_DISABLES] -= file->mcn_disables;
    if (drive->owner == file)
        release(drive, FALSE);
    if (file->mcn_disables)
        poll_media(drive);
}
