/* The class driver's one serial queue. Requests wait in it, with no timeout, while a test stalls the drive as a blank would. */
#include "driver.h"

static PIRP take(struct drive *drive, ULONG index)
{
    PIRP irp = drive->queue[index];
    drive->knobs[QUEUED]--;
    memmove(drive->queue + index, drive->queue + index + 1, (drive->knobs[QUEUED] - index) * sizeof irp);
    return irp;
}

static void NTAPI cancel(PDEVICE_OBJECT device, PIRP irp)
{
    struct drive *drive = *(struct drive **)device->DeviceExtension;
    IoReleaseCancelSpinLock(irp->CancelIrql);
    for (ULONG i = 0; i < drive->knobs[QUEUED]; i++) {
        if (drive->queue[i] == irp)
            complete(take(drive, i), STATUS_CANCELLED, 0);
    }
}

NTSTATUS enqueue(struct drive *drive, PIRP irp)
{
    if (drive->knobs[QUEUED] == MAX_QUEUED)
        return complete(irp, STATUS_INSUFFICIENT_RESOURCES, 0);
    IoMarkIrpPending(irp);
    irp->CancelRoutine = cancel;
    drive->queue[drive->knobs[QUEUED]++] = irp;
    return STATUS_PENDING;
}

BOOLEAN has_queued(const struct drive *drive, PFILE_OBJECT file)
{
    for (ULONG i = 0; i < drive->knobs[QUEUED]; i++) {
        if (IoGetCurrentIrpStackLocation(drive->queue[i])->FileObject == file)
            return TRUE;
    }
    return FALSE;
}

void drain(struct drive *drive)
{
    while (!drive->knobs[STALLED] && drive->knobs[QUEUED] > 0) {
        PIRP irp = take(drive, 0);
        irp->CancelRoutine = NULL;
        serve(drive, irp);
    }
}

/* Wine tells of a close while the handle's requests still wait, as when their process has died. */
void abandon(struct drive *drive, PFILE_OBJECT file)
{
    for (ULONG i = drive->knobs[QUEUED]; i-- > 0;) {
        if (IoGetCurrentIrpStackLocation(drive->queue[i])->FileObject == file) {
            drive->queue[i]->CancelRoutine = NULL;
            complete(take(drive, i), STATUS_CANCELLED, 0);
        }
    }
}
