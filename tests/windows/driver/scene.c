/* The device through which tests set the scene. Each input starts with the drive's number. */
#include "driver.h"

enum { SET_KNOB = 0x222000, GET_KNOB = 0x222004, LOAD_DISC = 0x222008, PLUG = 0x22200C, SIMULATE = 0x222010 };
enum { SIMULATED_CLOSE, SIMULATED_READ };

/* A request or close as a kernel-mode caller would make it, followed by its buffer. The answer is written over it. */
struct simulation {
    ULONG drive, file, irql, code, input_size, output_size, status, information;
    char events[8];
};

static void simulate(struct drive *drive, struct simulation *step)
{
    static struct file files[256];
    struct file *file = step->file ? &files[step->file % ARRAYSIZE(files)] : NULL;
    struct request request = { file, step->irql, step->code, (UCHAR *)(step + 1), step->input_size, step->output_size, 0 };
    memset(drive->events, drive->event_count = 0, sizeof drive->events);
    if (step->code == SIMULATED_CLOSE) {
        class_close(drive, file);
        file->mcn_disables = 0;
    } else if (step->code == SIMULATED_READ) {
        step->status = is_locked_out(drive, file) ? STATUS_ACCESS_DENIED : STATUS_SUCCESS;
    } else {
        step->status = class_control(drive, &request);
    }
    step->information = request.information;
    memcpy(step->events, drive->events, sizeof step->events);
}

NTSTATUS set_scene(struct request *request)
{
    ULONG *words = (ULONG *)request->buffer;
    struct drive *drive = &drives[words[0] % DRIVES];
    if (request->code == SET_KNOB && words[1] == NO_DISC) {
        move_tray(drive, !words[2]);
    } else if (request->code == SET_KNOB) {
        drive->knobs[words[1] % KNOBS] = words[2];
        block_opens(drive);
        drain(drive);
    } else if (request->code == GET_KNOB) {
        words[0] = drive->knobs[words[1] % KNOBS];
    } else if (request->code == LOAD_DISC && request->input_size - 4 <= MAX_DISC) {
        memcpy(drive->disc, words + 1, drive->disc_size = request->input_size - 4);
    } else if (request->code == PLUG) {
        plug(drive, words[1] != 0);
    } else if (request->code == SIMULATE) {
        simulate(drive, (struct simulation *)words);
    } else {
        return STATUS_INVALID_DEVICE_REQUEST;
    }
    return STATUS_SUCCESS;
}
