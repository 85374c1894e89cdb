/* The devices CdRom0 (R:) and CdRom1, a volume on each, and the device through which tests set the scene.
 * Wine delivers requests one at a time, so nothing here takes a lock. */
#include "driver.h"

/* Codes of the scene device. Each input starts with the drive's index. */
enum { SET_KNOB = 0x222000, GET_KNOB = 0x222004, LOAD_DISC = 0x222008, PLUG = 0x22200C, SIMULATE = 0x222010 };

/* A request or close as a kernel-mode caller would make it, followed by its buffer. The answer is written over it. */
struct simulation {
    ULONG drive, file, irql, code, input_size, output_size, status, information;
    char events[8];
};

enum { SIMULATED_CLOSE, SIMULATED_READ };

static const WCHAR *const device_names[DRIVES] = { L"\\Device\\CdRom0", L"\\Device\\CdRom1" };
static const WCHAR *const link_names[DRIVES] = { L"\\??\\CdRom0", L"\\??\\CdRom1" };
static struct drive drives[DRIVES];
static PIRP stalled[64];
static ULONG stalled_count;

static void set_link(const WCHAR *link, const WCHAR *target, BOOLEAN present)
{
    UNICODE_STRING from, to;
    RtlInitUnicodeString(&from, link);
    RtlInitUnicodeString(&to, target);
    present ? IoCreateSymbolicLink(&from, &to) : IoDeleteSymbolicLink(&from);
}

static void plug(ULONG index, BOOLEAN present)
{
    set_link(link_names[index], device_names[index], present);
    if (index == 0)
        set_link(L"\\??\\R:", device_names[index], present);
}

static NTSTATUS complete(PIRP irp, NTSTATUS status, ULONG information)
{
    irp->IoStatus.Status = status;
    irp->IoStatus.Information = information;
    IoCompleteRequest(irp, IO_NO_INCREMENT);
    return status;
}

static void simulate(struct drive *drive, struct simulation *step)
{
    struct request request = { (void *)(ULONG_PTR)step->file, step->irql, step->code, (UCHAR *)(step + 1), step->input_size, step->output_size, 0 };
    memset(drive->events, drive->event_count = 0, sizeof drive->events);
    if (step->code == SIMULATED_CLOSE)
        close_file(drive, request.file);
    else if (step->code == SIMULATED_READ)
        step->status = is_locked_out(drive, request.file) ? STATUS_ACCESS_DENIED : STATUS_SUCCESS;
    else
        step->status = serve_control(drive, &request);
    step->information = request.information;
    memcpy(step->events, drive->events, sizeof step->events);
}

static NTSTATUS set_scene(struct request *request)
{
    ULONG *words = (ULONG *)request->buffer;
    struct drive *drive = &drives[words[0] % DRIVES];
    request->information = request->output_size;
    if (request->code == SET_KNOB) {
        drive->knobs[words[1] % KNOBS] = words[2];
        while (stalled_count > 0)
            complete(stalled[--stalled_count], STATUS_CANCELLED, 0);
    } else if (request->code == GET_KNOB) {
        words[0] = drive->knobs[words[1] % KNOBS];
    } else if (request->code == LOAD_DISC && request->input_size - 4 <= MAX_DISC) {
        memcpy(drive->disc, words + 1, drive->disc_size = request->input_size - 4);
    } else if (request->code == PLUG) {
        plug(words[0] % DRIVES, words[1] != 0);
    } else if (request->code == SIMULATE) {
        simulate(drive, (struct simulation *)words);
    } else {
        return STATUS_INVALID_DEVICE_REQUEST;
    }
    return STATUS_SUCCESS;
}

static void open_drive(struct drive *drive, PIO_STACK_LOCATION call)
{
    /* Wine does not pass on the access that an open asks for. Only DiscLock's opens for attributes share deleting. */
    if (!(call->Parameters.Create.ShareAccess & FILE_SHARE_DELETE) && drive->knobs[OPEN_MOUNTS] && !drive->owner)
        drive->knobs[MOUNTED] = 1;
}

/* MOUNTED is 1 for a real file system and 2 for RAW. */
static NTSTATUS query_volume(struct drive *drive, PIRP irp, PIO_STACK_LOCATION call)
{
    ULONG answer[8] = { 0 }, size = min(sizeof answer, call->Parameters.QueryVolume.Length);
    if (drive->knobs[STALL_QUERIES] && call->Parameters.QueryVolume.FsInformationClass == FileFsDeviceInformation && drive->owner == call->FileObject
        && stalled_count < ARRAYSIZE(stalled)) {
        IoMarkIrpPending(stalled[stalled_count++] = irp);
        return STATUS_PENDING;
    }

    switch (call->Parameters.QueryVolume.FsInformationClass) {
    case FileFsDeviceInformation:
        answer[0] = FILE_DEVICE_CD_ROM;
        answer[1] = drive->knobs[MOUNTED] ? FILE_DEVICE_IS_MOUNTED : 0;
        break;
    case FileFsAttributeInformation:
        answer[2] = 6;
        memcpy(answer + 3, drive->knobs[MOUNTED] == 1 ? L"UDF" : L"RAW", 6);
        break;
    case FileFsVolumeInformation:
        answer[3] = 8;
        memcpy((UCHAR *)answer + 18, L"DISC", 8);
        break;
    default:
        return complete(irp, STATUS_INVALID_PARAMETER, 0);
    }
    memcpy(irp->AssociatedIrp.SystemBuffer, answer, size);
    return complete(irp, STATUS_SUCCESS, size);
}

static NTSTATUS NTAPI dispatch(PDEVICE_OBJECT device, PIRP irp)
{
    PIO_STACK_LOCATION call = IoGetCurrentIrpStackLocation(irp);
    struct drive *drive = device == drives[0].device ? &drives[0] : device == drives[1].device ? &drives[1] : NULL;
    struct request request = { call->FileObject, 0, call->Parameters.DeviceIoControl.IoControlCode, irp->AssociatedIrp.SystemBuffer,
        call->Parameters.DeviceIoControl.InputBufferLength, call->Parameters.DeviceIoControl.OutputBufferLength, 0 };
    NTSTATUS status = STATUS_SUCCESS;

    if (!drive) {
        status = call->MajorFunction == IRP_MJ_DEVICE_CONTROL ? set_scene(&request) : STATUS_SUCCESS;
    } else if (call->MajorFunction == IRP_MJ_QUERY_VOLUME_INFORMATION) {
        return query_volume(drive, irp, call);
    } else if (call->MajorFunction == IRP_MJ_CREATE) {
        open_drive(drive, call);
    } else if (call->MajorFunction == IRP_MJ_CLOSE) {
        close_file(drive, call->FileObject);
    } else if (request.code == 0x90020) {
        /* Wine answers FSCTL_LOCK_VOLUME itself, always with success, so here it is the dismount that open files refuse. */
        status = drive->knobs[FILES_OPEN] ? STATUS_ACCESS_DENIED : STATUS_SUCCESS;
        drive->knobs[MOUNTED] = drive->knobs[FILES_OPEN] ? drive->knobs[MOUNTED] : 0;
    } else {
        status = serve_control(drive, &request);
    }
    return complete(irp, status, NT_SUCCESS(status) ? request.information : 0);
}

NTSTATUS NTAPI DriverEntry(PDRIVER_OBJECT driver, PUNICODE_STRING registry)
{
    UNREFERENCED_PARAMETER(registry);
    static const UCHAR served[] = { IRP_MJ_CREATE, IRP_MJ_CLOSE, IRP_MJ_DEVICE_CONTROL, IRP_MJ_FILE_SYSTEM_CONTROL, IRP_MJ_QUERY_VOLUME_INFORMATION };
    for (ULONG i = 0; i < sizeof served; i++)
        driver->MajorFunction[served[i]] = dispatch;

    UNICODE_STRING name;
    for (ULONG i = 0; i < DRIVES; i++) {
        RtlInitUnicodeString(&name, device_names[i]);
        NTSTATUS status = IoCreateDevice(driver, 0, &name, FILE_DEVICE_CD_ROM, 0, FALSE, &drives[i].device);
        if (!NT_SUCCESS(status))
            return status;
        plug(i, TRUE);
    }

    PDEVICE_OBJECT scene;
    RtlInitUnicodeString(&name, L"\\Device\\DiscLockScene");
    set_link(L"\\??\\DiscLockScene", name.Buffer, TRUE);
    return IoCreateDevice(driver, 0, &name, FILE_DEVICE_UNKNOWN, 0, FALSE, &scene);
}
