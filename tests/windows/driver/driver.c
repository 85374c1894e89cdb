/* The devices, and the I/O manager's part: where an open goes, and which requests a handle may make. */
#include "driver.h"

#define CDROM_INTERFACE L"{53f56308-b6bf-11d0-94f2-00a0c91efb8b}"
#define INTERFACE_LINK(instance) L"\\??\\scsi#cdrom#" instance "#" CDROM_INTERFACE
#define INTERFACE_KEY(instance) L"DeviceClasses\\" CDROM_INTERFACE "\\##?#SCSI#CDROM#" instance "#" CDROM_INTERFACE "\\#\\Control"

/* The interfaces, which interfaces.reg registers, are not listed in the order of the drives' numbers. */
struct drive drives[DRIVES] = {
    { .number = 0, L"\\Device\\00000047", L"\\Device\\CdRom0", INTERFACE_KEY("7"), { INTERFACE_LINK("7"), NULL, L"\\??\\R:" } },
    { .number = 1, L"\\Device\\00000043", L"\\Device\\CdRom1", INTERFACE_KEY("3"), { INTERFACE_LINK("3") } },
};

static void set_link(const WCHAR *link, const WCHAR *target, BOOLEAN present)
{
    UNICODE_STRING from, to;
    RtlInitUnicodeString(&from, link);
    RtlInitUnicodeString(&to, target);
    if (present)
        IoCreateSymbolicLink(&from, &to);
    else
        IoDeleteSymbolicLink(&from);
}

/* Where another driver has the name with the device's number, the class driver takes the next that is free. One drive at a time can meet that here. */
static const WCHAR *link_by_number(const struct drive *drive)
{
    static const WCHAR *const names[] = { L"\\??\\cdrom0", L"\\??\\cdrom1", L"\\??\\cdrom2" };
    set_link(names[drive->number], L"\\Device\\Null", drive->knobs[NAME_TAKEN]);
    return names[drive->knobs[NAME_TAKEN] ? DRIVES : drive->number];
}

void plug(struct drive *drive, BOOLEAN present)
{
    ULONG linked = present;
    if (present == drive->is_plugged)
        return;

    drive->is_plugged = present;
    if (present)
        drive->links[BY_NUMBER] = link_by_number(drive);
    RtlWriteRegistryValue(RTL_REGISTRY_CONTROL, drive->interface_key, L"Linked", REG_DWORD, &linked, sizeof linked);
    for (ULONG i = 0; i < LINKS && drive->links[i]; i++)
        set_link(drive->links[i], i == BY_INTERFACE ? drive->port_name : drive->class_name, present);
}

NTSTATUS complete(PIRP irp, NTSTATUS status, ULONG information)
{
    irp->IoStatus.Status = status;
    irp->IoStatus.Information = NT_SUCCESS(status) ? information : 0;
    IoCompleteRequest(irp, IO_NO_INCREMENT);
    return status;
}

static struct request request_of(PIRP irp)
{
    PIO_STACK_LOCATION call = IoGetCurrentIrpStackLocation(irp);
    struct file *file = call->FileObject->FsContext;
    return (struct request) { file && !file->is_volume ? file : NULL, PASSIVE_LEVEL, call->Parameters.DeviceIoControl.IoControlCode,
        irp->AssociatedIrp.SystemBuffer, call->Parameters.DeviceIoControl.InputBufferLength, call->Parameters.DeviceIoControl.OutputBufferLength, 0 };
}

static NTSTATUS open_file(struct drive *drive, PDEVICE_OBJECT device, PIO_STACK_LOCATION call)
{
    struct file *file = call->FileObject->FsContext = ExAllocatePool(NonPagedPool, sizeof *file);
    *file = (struct file) { .access = access_of_open(device == drive->port_device ? drive->port_name : drive->class_name) };
    file->is_volume = device == drive->class_device && (file->access & ~(SYNCHRONIZE | FILE_READ_ATTRIBUTES | READ_CONTROL));
    if (drive->knobs[READ_ONLY_USER] && (file->access & FILE_WRITE_DATA))
        file->refusal = STATUS_ACCESS_DENIED;
    else if (file->is_volume)
        file->refusal = volume_open(drive, file, call->Parameters.Create.ShareAccess);
    return file->refusal;
}

static void close_file(struct drive *drive, PFILE_OBJECT object)
{
    struct file *file = object->FsContext;
    abandon(drive, object);
    if (NT_SUCCESS(file->refusal) && file->is_volume)
        volume_close(drive, file);
    else if (NT_SUCCESS(file->refusal))
        class_close(drive, file);
    ExFreePool(file);
}

static NTSTATUS query_device(struct drive *drive, PIRP irp)
{
    /* Whoever has copied a handle out of another process asks this first. DiscLock never asks it of a handle that it opened for writing. */
    const struct file *file = IoGetCurrentIrpStackLocation(irp)->FileObject->FsContext;
    drive->knobs[INSPECTIONS] += (file->access & FILE_WRITE_DATA) != 0;

    /* Only the class driver's device can have a volume. */
    BOOLEAN mounted = IoGetCurrentIrpStackLocation(irp)->FileObject->DeviceObject == drive->class_device && drive->knobs[MOUNTED];
    FILE_FS_DEVICE_INFORMATION answer = { FILE_DEVICE_CD_ROM, FILE_REMOVABLE_MEDIA | (mounted ? FILE_DEVICE_IS_MOUNTED : 0) };
    memcpy(irp->AssociatedIrp.SystemBuffer, &answer, sizeof answer);
    return complete(irp, STATUS_SUCCESS, sizeof answer);
}

/* Answers a control request or a query, now or when the queue lets it through. */
NTSTATUS serve(struct drive *drive, PIRP irp)
{
    PIO_STACK_LOCATION call = IoGetCurrentIrpStackLocation(irp);
    struct file *file = call->FileObject->FsContext;

    /* A synchronous handle takes one call at a time. */
    if (drive->knobs[STALLED] && has_queued(drive, call->FileObject))
        return enqueue(drive, irp);
    if (call->MajorFunction == IRP_MJ_QUERY_VOLUME_INFORMATION && call->Parameters.QueryVolume.FsInformationClass == FileFsDeviceInformation)
        return query_device(drive, irp);

    /* Wine hands out a handle before it tells a driver of the open. One that was refused is good for nothing. */
    if (!NT_SUCCESS(file->refusal))
        return complete(irp, file->refusal, 0);
    if (call->MajorFunction == IRP_MJ_QUERY_VOLUME_INFORMATION)
        return file->is_volume ? volume_query(drive, irp) : complete(irp, STATUS_INVALID_DEVICE_REQUEST, 0);

    struct request request = request_of(irp);
    if ((request.code >> 14) & (FILE_READ_DATA | FILE_WRITE_DATA) & ~file->access)
        return complete(irp, STATUS_ACCESS_DENIED, 0);
    if (file->is_volume && DEVICE_TYPE_FROM_CTL_CODE(request.code) == FILE_DEVICE_FILE_SYSTEM)
        return complete(irp, volume_control(drive, file, request.code), 0);
    drive->knobs[STALLED] |= starts_stall(drive, &request);
    if (drive->knobs[STALLED] && is_serialized(drive, &request) && !is_denied(drive, &request))
        return enqueue(drive, irp);
    NTSTATUS status = class_control(drive, &request);
    return complete(irp, status, request.information);
}

static NTSTATUS NTAPI dispatch(PDEVICE_OBJECT device, PIRP irp)
{
    PIO_STACK_LOCATION call = IoGetCurrentIrpStackLocation(irp);
    struct drive *drive = *(struct drive **)device->DeviceExtension;
    if (!drive && call->MajorFunction == IRP_MJ_DEVICE_CONTROL) {
        struct request request = request_of(irp);
        NTSTATUS status = set_scene(&request);
        return complete(irp, status, request.output_size);
    }

    if (drive && call->MajorFunction == IRP_MJ_CREATE)
        return complete(irp, open_file(drive, device, call), 0);
    if (drive && call->MajorFunction != IRP_MJ_CLOSE)
        return serve(drive, irp);
    if (drive)
        close_file(drive, call->FileObject);
    return complete(irp, STATUS_SUCCESS, 0);
}

static PDEVICE_OBJECT create_device(PDRIVER_OBJECT driver, const WCHAR *name, struct drive *drive)
{
    UNICODE_STRING text;
    PDEVICE_OBJECT device;
    RtlInitUnicodeString(&text, name);
    if (!NT_SUCCESS(IoCreateDevice(driver, sizeof drive, &text, FILE_DEVICE_CD_ROM, 0, FALSE, &device)))
        return NULL;
    *(struct drive **)device->DeviceExtension = drive;
    return device;
}

NTSTATUS NTAPI DriverEntry(PDRIVER_OBJECT driver, PUNICODE_STRING registry)
{
    UNREFERENCED_PARAMETER(registry);
    static const UCHAR served[] = { IRP_MJ_CREATE, IRP_MJ_CLOSE, IRP_MJ_DEVICE_CONTROL, IRP_MJ_FILE_SYSTEM_CONTROL, IRP_MJ_QUERY_VOLUME_INFORMATION };
    for (ULONG i = 0; i < sizeof served; i++)
        driver->MajorFunction[served[i]] = dispatch;

    for (struct drive *drive = drives; drive < drives + DRIVES; drive++) {
        drive->port_device = create_device(driver, drive->port_name, drive);
        drive->class_device = create_device(driver, drive->class_name, drive);
        if (!drive->port_device || !drive->class_device)
            return STATUS_UNSUCCESSFUL;
        plug(drive, TRUE);
    }

    set_link(L"\\??\\DiscLockScene", L"\\Device\\DiscLockScene", TRUE);
    return create_device(driver, L"\\Device\\DiscLockScene", NULL) ? STATUS_SUCCESS : STATUS_UNSUCCESSFUL;
}
