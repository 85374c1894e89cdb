/* The file system above \Device\CdRomN: CDFS on a disc, and RAW on an empty drive. It passes on control requests, but no open or close. */
#include "driver.h"

enum { LOCK_VOLUME = 0x90018, UNLOCK_VOLUME = 0x9001C, DISMOUNT_VOLUME = 0x90020 };
enum { LABEL_AT = 18 };

static void set_locker(struct drive *drive, const struct file *file)
{
    drive->volume_locker = file;
    block_opens(drive);
}

NTSTATUS volume_open(struct drive *drive, struct file *file, ULONG sharing)
{
    drive->knobs[VOLUME_OPENS]++;

    /* A file system asks the drive about its disc at every open, and another's lock denies it that. */
    if (drive->volume_locker || drive->owner)
        return STATUS_ACCESS_DENIED;
    if (drive->dismounter)
        return STATUS_VOLUME_DISMOUNTED;
    drive->knobs[COMMANDS]++;
    if (!drive->knobs[MOUNTED])
        drive->knobs[MOUNTED] = drive->knobs[NO_DISC] ? RAW : CDFS;

    /* An open that does not share reading is a volume lock. */
    if (!(sharing & FILE_SHARE_READ)) {
        if (drive->knobs[VOLUME_HANDLES] || drive->knobs[FILES_OPEN])
            return STATUS_SHARING_VIOLATION;
        set_locker(drive, file);
    }
    drive->knobs[VOLUME_HANDLES]++;
    return STATUS_SUCCESS;
}

NTSTATUS volume_control(struct drive *drive, struct file *file, ULONG code)
{
    BOOLEAN alone = drive->knobs[VOLUME_HANDLES] == 1 && !drive->knobs[FILES_OPEN];
    switch (code) {
    case LOCK_VOLUME:
        if (!alone)
            return STATUS_ACCESS_DENIED;
        set_locker(drive, file);
        return STATUS_SUCCESS;
    case UNLOCK_VOLUME:
        if (drive->volume_locker != file)
            return STATUS_NOT_LOCKED;
        set_locker(drive, NULL);
        return STATUS_SUCCESS;
    case DISMOUNT_VOLUME:
        /* CDFS would force this. But Wine's DeviceIoControl grants every volume lock without asking a driver, so that refusal is given here. */
        if (!alone)
            return STATUS_ACCESS_DENIED;
        if (drive->dismounter)
            return STATUS_VOLUME_DISMOUNTED;
        drive->dismounter = file;
        drive->knobs[DISMOUNTS]++;
        return STATUS_SUCCESS;
    default:
        return STATUS_INVALID_DEVICE_REQUEST;
    }
}

NTSTATUS volume_query(struct drive *drive, PIRP irp)
{
    PIO_STACK_LOCATION call = IoGetCurrentIrpStackLocation(irp);
    ULONG answer[8] = { 0 }, size = min(sizeof answer, call->Parameters.QueryVolume.Length);
    switch (call->Parameters.QueryVolume.FsInformationClass) {
    case FileFsAttributeInformation:
        answer[2] = drive->knobs[MOUNTED] == CDFS ? 8 : 6;
        memcpy(answer + 3, drive->knobs[MOUNTED] == CDFS ? L"CDFS" : L"RAW", 8);
        break;
    case FileFsVolumeInformation:
        answer[3] = 8;
        memcpy((UCHAR *)answer + LABEL_AT, L"DISC", 8);
        break;
    default:
        return complete(irp, STATUS_INVALID_PARAMETER, 0);
    }
    memcpy(irp->AssociatedIrp.SystemBuffer, answer, size);
    return complete(irp, STATUS_SUCCESS, size);
}

/* A dismounted volume stays on the drive until the handle that dismounted it closes. RAW goes with its last handle. */
void volume_close(struct drive *drive, struct file *file)
{
    BOOLEAN has_dismounted = drive->dismounter == file;
    drive->knobs[VOLUME_HANDLES]--;
    if (has_dismounted || (drive->knobs[MOUNTED] == RAW && drive->knobs[VOLUME_HANDLES] == 0)) {
        drive->knobs[MOUNTED] = UNMOUNTED;
        drive->dismounter = NULL;
    }
    if (drive->volume_locker == file)
        set_locker(drive, NULL);
    if (has_dismounted)
        shell_looks(drive);
}
