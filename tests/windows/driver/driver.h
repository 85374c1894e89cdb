/* A stand-in for the system's CD-ROM class driver, for tests under Wine. */
#pragma once

#include <ddk/wdm.h>

#define DRIVES 2
#define MAX_DISC (256 * 1024)
#define EXCLUSIVE_ACCESS 0x2C05C

/* What a test can set. The tests' TestDriver class has the same order. */
enum knob { MOUNTED, FILES_OPEN, OPEN_MOUNTS, NO_DISC, DENY_LOCK, LACKS_REQUEST, STALL_QUERIES, KNOBS };

struct drive {
    PDEVICE_OBJECT device;
    ULONG knobs[KNOBS];
    const void *owner;
    UCHAR caller[64];
    UCHAR disc[MAX_DISC];
    ULONG disc_size;

    /* One letter for each announcement: Locked, Unlocked, media Removed, media Arrived. */
    char events[8];
    ULONG event_count;
};

/* Input and output share one buffer, as in buffered I/O. */
struct request {
    const void *file;
    UCHAR irql;
    ULONG code;
    UCHAR *buffer;
    ULONG input_size, output_size, information;
};

NTSTATUS serve_control(struct drive *drive, struct request *request);
BOOLEAN is_locked_out(const struct drive *drive, const void *file);
void close_file(struct drive *drive, const void *file);
NTSTATUS pass_through(struct drive *drive, struct request *request);
