/* Two things that Wine's ntoskrnl does not offer a driver. */
#include "driver.h"

#include <wchar.h>

NTSYSAPI NTSTATUS NTAPI ZwQueryObject(HANDLE handle, int kind, void *information, ULONG size, ULONG *needed);

enum { BASIC_INFORMATION, NAME_INFORMATION, LAST_HANDLE = 1024 };

/* An open's request lacks the access that was asked for. But while it is served, Wine lends the driver's process a handle with that access. */
ACCESS_MASK access_of_open(const WCHAR *device_name)
{
    static ULONG_PTR last_found;
    UNICODE_STRING wanted;
    RtlInitUnicodeString(&wanted, device_name);
    for (ULONG_PTR tried = 0; tried < LAST_HANDLE; tried += 4) {
        ULONG_PTR handle = (last_found + tried) % LAST_HANDLE;
        union { UNICODE_STRING name; ULONG basic[14]; WCHAR room[64]; } about;
        if (NT_SUCCESS(ZwQueryObject((HANDLE)handle, NAME_INFORMATION, &about, sizeof about, NULL)) && RtlEqualUnicodeString(&about.name, &wanted, TRUE)
            && NT_SUCCESS(ZwQueryObject((HANDLE)handle, BASIC_INFORMATION, &about, sizeof about.basic, NULL))) {
            last_found = handle;
            return about.basic[1];
        }
    }
    return FILE_ALL_ACCESS;
}

/* Wine ignores a driver's refusal of an open. But it first looks for the name in its folder dosdevices, and a folder there gives ERROR_ACCESS_DENIED. */
static void block(struct drive *drive, enum link link, BOOLEAN blocked)
{
    if (!blocked && drive->blocks[link]) {
        ZwClose(drive->blocks[link]);
        drive->blocks[link] = NULL;
    } else if (blocked && !drive->blocks[link] && drive->links[link]) {
        WCHAR path[128] = L"\\??\\C:\\dosdevices\\";
        wcscat(path, link == BY_LETTER ? L"r::" : drive->links[link] + wcslen(L"\\??\\"));
        UNICODE_STRING name;
        OBJECT_ATTRIBUTES attributes;
        IO_STATUS_BLOCK result;
        RtlInitUnicodeString(&name, path);
        InitializeObjectAttributes(&attributes, &name, 0, NULL, NULL);
        ZwCreateFile(&drive->blocks[link], DELETE, &attributes, &result, NULL, 0, FILE_SHARE_VALID_FLAGS, FILE_OPEN_IF, FILE_DIRECTORY_FILE | FILE_DELETE_ON_CLOSE, NULL, 0);
    }
}

/* Microsoft's page says that opens fail under a lock, and its driver lets them pass. A knob chooses.
 * A folder cannot tell what access is asked for, so a volume lock blocks the letter alone. */
void block_opens(struct drive *drive)
{
    BOOLEAN all = drive->knobs[POLICY_DENIES] || (drive->owner && drive->knobs[OPENS_FAIL_UNDER_LOCK]);
    block(drive, BY_INTERFACE, all);
    block(drive, BY_NUMBER, all);
    block(drive, BY_LETTER, all || drive->volume_locker);
}
