/* What the class driver knows of the disc and announces of it, and the shell that listens. */
#include "driver.h"

void announce(struct drive *drive, char event)
{
    if (drive->event_count < sizeof drive->events)
        drive->events[drive->event_count++] = event;
}

/* Explorer looks at the disc after each arrival and each dismount. That mounts it, unless a lock is in the way. */
void shell_looks(struct drive *drive)
{
    if (drive->knobs[SHELL] && !drive->knobs[NO_DISC] && !drive->owner && !drive->volume_locker && drive->knobs[MEDIUM] != BLANK_DVD)
        drive->knobs[MOUNTED] = CDFS;
}

/* Every arrival is counted. While notifications are disabled it is not announced, then or later. */
void set_media_state(struct drive *drive, BOOLEAN present)
{
    drive->change_count += present && drive->is_known_empty;
    drive->is_known_empty = !present;
    if (drive->knobs[MCN_DISABLES] || drive->is_reported_empty == !present)
        return;
    drive->is_reported_empty = !present;
    announce(drive, present ? 'A' : 'R');
    if (present) {
        drive->knobs[ARRIVALS]++;
        shell_looks(drive);
    }
}

/* The driver asks the drive itself, and so takes its unit attention. */
void check_media(struct drive *drive)
{
    if (drive->has_unit_attention)
        drive->is_known_empty = TRUE;
    drive->has_unit_attention = FALSE;
    set_media_state(drive, !drive->knobs[NO_DISC]);
}

/* It does so every second, except under a lock and while notifications are disabled. Here it does so at once. */
void poll_media(struct drive *drive)
{
    if (!drive->owner && !drive->knobs[MCN_DISABLES])
        check_media(drive);
}

void move_tray(struct drive *drive, BOOLEAN has_disc)
{
    drive->has_unit_attention = has_disc && (drive->knobs[NO_DISC] || drive->has_unit_attention);
    drive->knobs[NO_DISC] = !has_disc;
    poll_media(drive);
}
