/* A stand-in for what Windows puts between a program and an optical drive, for tests under Wine.
 *
 *   \Device\0000004N   the port driver's device, behind the device interface: every open reaches the class driver
 *   \Device\CdRomN     the class driver's device: an open for reading or writing goes to the file system
 *
 * It follows Microsoft's published class driver and CDFS. Wine delivers requests one at a time, so nothing here takes a lock. */
#pragma once

#include <ddk/wdm.h>

#define DRIVES 2
#define MAX_DISC (256 * 1024)
#define MAX_QUEUED 256
#define MAX_TRANSFER (120 * 1024)
#define ALIGNMENT_MASK 7
#define EXCLUSIVE_ACCESS 0x2C05C

/* What a test can set or read. The tests' Knob has the same order. */
enum knob {
    MOUNTED, FILES_OPEN, NO_DISC, SPINNING_UP, STALLED, OPENS_FAIL_UNDER_LOCK, READ_ONLY_USER, LACKS_REQUEST, NAME_TAKEN,
    POLICY_DENIES, SHELL, MEDIUM, TRAY_STUCK,
    VOLUME_OPENS, VOLUME_HANDLES, DISMOUNTS, MCN_DISABLES, COMMANDS, QUEUED, ARRIVALS, INSPECTIONS, VERIFIES, KNOBS
};

/* The values of MOUNTED. */
enum { UNMOUNTED, CDFS, RAW };

/* The values of MEDIUM. */
enum { DATA_CD, AUDIO_CD, BLANK_DVD, REWRITABLE_DVD };

/* The names by which a drive is opened. */
enum link { BY_INTERFACE, BY_NUMBER, BY_LETTER, LINKS };

/* One open, with its duplicates. */
struct file {
    ACCESS_MASK access;
    BOOLEAN is_volume;
    NTSTATUS refusal;
    ULONG mcn_disables;
};

struct drive {
    ULONG number;
    const WCHAR *port_name, *class_name, *interface_key, *links[LINKS];
    PDEVICE_OBJECT port_device, class_device;
    BOOLEAN is_plugged;
    HANDLE blocks[LINKS];
    ULONG knobs[KNOBS];

    const struct file *owner, *volume_locker, *dismounter;
    UCHAR caller[64];
    PIRP queue[MAX_QUEUED];
    UCHAR disc[MAX_DISC];
    ULONG disc_size, change_count;
    BOOLEAN has_unit_attention, is_known_empty, is_reported_empty;

    /* One letter for each announcement: Locked, Unlocked, media Removed, media Arrived. */
    char events[8];
    ULONG event_count;
};

/* Input and output share one buffer, as in buffered I/O. The file is null where the class driver never saw it opened. */
struct request {
    struct file *file;
    UCHAR irql;
    ULONG code;
    UCHAR *buffer;
    ULONG input_size, output_size, information;
};

extern struct drive drives[DRIVES];

/* driver.c */
NTSTATUS complete(PIRP irp, NTSTATUS status, ULONG information);
NTSTATUS serve(struct drive *drive, PIRP irp);
void plug(struct drive *drive, BOOLEAN present);

/* class.c */
NTSTATUS class_control(struct drive *drive, struct request *request);
BOOLEAN is_denied(const struct drive *drive, const struct request *request);
BOOLEAN is_serialized(const struct drive *drive, const struct request *request);
BOOLEAN starts_stall(const struct drive *drive, const struct request *request);
void class_close(struct drive *drive, struct file *file);

/* exclusive.c */
NTSTATUS exclusive_access(struct drive *drive, struct request *request);
BOOLEAN is_locked_out(const struct drive *drive, const struct file *file);
void release(struct drive *drive, BOOLEAN quietly);

/* filesystem.c */
NTSTATUS volume_open(struct drive *drive, struct file *file, ULONG sharing);
NTSTATUS volume_control(struct drive *drive, struct file *file, ULONG code);
NTSTATUS volume_query(struct drive *drive, PIRP irp);
void volume_close(struct drive *drive, struct file *file);

/* media.c */
void announce(struct drive *drive, char event);
void shell_looks(struct drive *drive);
void set_media_state(struct drive *drive, BOOLEAN present);
void check_media(struct drive *drive);
void poll_media(struct drive *drive);
void move_tray(struct drive *drive, BOOLEAN has_disc);

/* queue.c */
NTSTATUS enqueue(struct drive *drive, PIRP irp);
BOOLEAN has_queued(const struct drive *drive, PFILE_OBJECT file);
void drain(struct drive *drive);
void abandon(struct drive *drive, PFILE_OBJECT file);

/* scene.c */
NTSTATUS set_scene(struct request *request);

/* scsi.c */
NTSTATUS pass_through(struct drive *drive, struct request *request);

/* wine.c */
ACCESS_MASK access_of_open(const WCHAR *device_name);
void block_opens(struct drive *drive);
