/* The parts of the benchmarks that must not be in .NET. Built as a program and as a library. */
#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <linux/netlink.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static char buffer[32768];

static int listen_as(const char *name)
{
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    strcpy(address.sun_path + 1, name);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (bind(fd, (struct sockaddr *)&address, offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name)) || listen(fd, 1 << 30))
        abort();
    return fd;
}

static void list_listeners(void)
{
    static const unsigned request[] = { 40, 20 | 0x301 << 16, 0, 0, AF_UNIX, 1 << 10, 0, 0x41, 0, 0 };
    int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_SOCK_DIAG);
    send(fd, request, sizeof request, 0);
    while (read(fd, buffer, sizeof buffer) > 0 && ((struct nlmsghdr *)buffer)->nlmsg_type > NLMSG_DONE)
        ;
    close(fd);
}

/* The system calls of the library's lock and unlock of a loop device, in its order. bench/run compares the two with strace. */
int lock_and_unlock(const char *device, const char *sysfs)
{
    struct statx status;
    faccessat(AT_FDCWD, device, R_OK, AT_EACCESS);
    syscall(SYS_faccessat, AT_FDCWD, sysfs, F_OK);
    int mounts = open("/proc/self/mountinfo", O_RDONLY | O_CLOEXEC);
    while (read(mounts, buffer, 4096) > 0)
        ;
    close(mounts);
    int gate = listen_as("disclock-peer/gate");
    list_listeners();
    int claim = open(device, O_RDWR | O_EXCL | O_NONBLOCK | O_CLOEXEC);
    statx(claim, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_BASIC_STATS, &status);
    int fd = open(device, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_BASIC_STATS, &status);
    int result = flock(fd, LOCK_EX | LOCK_NB);
    int record = listen_as("disclock-peer/record");
    statx(record, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_BASIC_STATS, &status);
    list_listeners();
    close(gate);

    close(claim);
    flock(fd, LOCK_UN);
    close(fd);
    shutdown(record, SHUT_RDWR);
    close(record);
    return result;
}

/* Keeps PROCESSES processes with DESCRIPTORS descriptors each until stdin ends. */
static int crowd(int processes, int descriptors)
{
    for (int i = 3; i < descriptors; i++)
        open("/dev/null", O_RDONLY);
    for (int i = 1; i < processes; i++)
        if (fork() == 0)
            _exit(read(0, buffer, 1));
    puts("ready");
    fflush(stdout);
    while (wait(NULL) > 0)
        ;
    return 0;
}

/* The least that any search for a file's users must do: list each process's descriptors, and ask what each one is. Every processor takes a share. */
static int scan(void)
{
    long workers = sysconf(_SC_NPROCESSORS_ONLN), worker = workers - 1;
    while (worker > 0 && fork() != 0)
        worker--;

    DIR *processes = opendir("/proc");
    for (struct dirent *process; (process = readdir(processes));) {
        int pid = atoi(process->d_name);
        snprintf(buffer, sizeof buffer, "/proc/%d/fd", pid);
        DIR *files = pid % workers == worker ? opendir(buffer) : NULL;
        if (!files)
            continue;

        struct statx about;
        for (struct dirent *file; (file = readdir(files));)
            statx(dirfd(files), file->d_name, AT_STATX_DONT_SYNC, STATX_TYPE | STATX_INO, &about);
        closedir(files);
    }
    while (wait(NULL) > 0)
        ;
    return 0;
}

static int open_many(const char *folder, int count)
{
    for (int i = 0; i < count; i++) {
        snprintf(buffer, sizeof buffer, "%s/%d", folder, i);
        if (close(open(buffer, O_RDONLY)))
            return 1;
    }
    return 0;
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

/* Starts "WRAPPER... cat" in a process group of its own, gives it a byte to echo, and returns its stdout. */
static int start_cat(char **wrapper, int words, pid_t *pid, int *input)
{
    int in[2], out[2];
    char *argv[16] = { 0 };
    memcpy(argv, wrapper, words * sizeof *argv);
    argv[words] = "/bin/cat";
    if (pipe2(in, O_CLOEXEC) || pipe2(out, O_CLOEXEC) || write(in[1], "x", 1) != 1)
        abort();
    if ((*pid = fork()) == 0) {
        setpgid(0, 0);
        dup2(in[0], 0), dup2(out[1], 1), dup2(open("/dev/null", O_WRONLY), 2);
        _exit(execvp(argv[0], argv));
    }
    close(in[0]), close(out[1]);
    *input = in[1];
    return out[0];
}

/* Prints the milliseconds from the holder's release or death until the waiting command has started. */
static int hand_off(int kill_holder, char **wrapper, int words)
{
    pid_t holder, waiter;
    int holder_input, waiter_input;
    if (read(start_cat(wrapper, words, &holder, &holder_input), buffer, 1) != 1)
        return 1;
    int waiter_output = start_cat(wrapper, words, &waiter, &waiter_input);
    usleep(120000);
    double start = now();
    kill_holder ? kill(-holder, SIGKILL) : close(holder_input);
    if (read(waiter_output, buffer, 1) != 1)
        return 1;
    printf("%.3f\n", now() - start);
    close(waiter_input);
    while (wait(NULL) > 0)
        ;
    return 0;
}

/* Of the whole process group, since a wrapper may leave the waiting to a child. */
static double processor_time(void)
{
    double sum = 0;
    DIR *all = opendir("/proc");
    for (struct dirent *entry; (entry = readdir(all));) {
        pid_t pid = atoi(entry->d_name);
        clockid_t clock;
        struct timespec time;
        if (pid > 0 && pid != getpid() && getpgid(pid) == getpgid(0) && !clock_getcpuclockid(pid, &clock) && !clock_gettime(clock, &time))
            sum += time.tv_sec * 1e9 + time.tv_nsec;
    }
    closedir(all);
    return sum;
}

/* Prints the milliseconds from the holder's release until COUNT waiters have each run true. */
static int drain(int count, char **wrapper, int words)
{
    pid_t holder, waiter;
    int holder_input, status, failed = 0;
    char *argv[16] = { 0 };
    if (read(start_cat(wrapper, words, &holder, &holder_input), buffer, 1) != 1)
        return 1;
    memcpy(argv, wrapper, words * sizeof *argv);
    argv[words] = "/bin/true";
    dup2(open("/dev/null", O_WRONLY), 2);
    setpgid(0, 0);
    for (int i = 0; i < count; i++, usleep(10000))
        if (posix_spawnp(&waiter, argv[0], NULL, NULL, argv, environ))
            return 1;
    /* They are all waiting once none uses the processor any more. */
    for (double before = -1, after; (after = processor_time()) != before; before = after)
        usleep(300000);
    double start = now();
    close(holder_input);
    while (wait(&status) > 0)
        failed |= status;
    printf("%.3f\n", now() - start);
    return failed != 0;
}

/* Prints the milliseconds that starting COUNT programs takes, one after another. */
static int start_many(int count)
{
    char *argv[] = { "/bin/true", NULL };
    double start = now();
    for (pid_t pid; count > 0; count--)
        if (posix_spawn(&pid, argv[0], NULL, NULL, argv, environ) || waitpid(pid, NULL, 0) != pid)
            return 1;
    printf("%.3f\n", now() - start);
    return 0;
}

/* Prints the milliseconds that reading a whole file or device takes. */
static int read_all(const char *path)
{
    double start = now();
    int fd = open(path, O_RDONLY);
    ssize_t length;
    while ((length = read(fd, buffer, sizeof buffer)) > 0)
        ;
    printf("%.3f\n", now() - start);
    return length != 0;
}

/*
 * As a job: prints, for each of 200 mounts, the milliseconds until the wrapper opens the device again.
 * That is counted from before a mount that fails, or from before the unmount of one that succeeds.
 */
static int gaps(const char *device, const char *folder, const char *type)
{
    struct pollfd opens = { inotify_init1(IN_NONBLOCK), POLLIN };
    inotify_add_watch(opens.fd, device, IN_OPEN);
    for (int round = 0; round < 200; round++, usleep(10000)) {
        double start = now();
        if (mount(device, folder, type, MS_RDONLY, NULL) == 0) {
            usleep(20000);
            start = now();
            umount(folder);
        }
        if (poll(&opens, 1, 5000) != 1 || read(opens.fd, buffer, sizeof buffer) <= 0)
            return 1;
        printf("%.3f\n", now() - start);
    }
    return 0;
}

int main(int argc, char **argv)
{
    if (argc == 4 && !strcmp(argv[1], "crowd"))
        return crowd(atoi(argv[2]), atoi(argv[3]));
    if (argc == 2 && !strcmp(argv[1], "scan"))
        return scan();
    if (argc == 4 && !strcmp(argv[1], "open"))
        return open_many(argv[2], atoi(argv[3]));
    if (argc > 2 && argc < 16 && (!strcmp(argv[1], "release") || !strcmp(argv[1], "death")))
        return hand_off(!strcmp(argv[1], "death"), argv + 2, argc - 2);
    if (argc > 3 && argc < 16 && !strcmp(argv[1], "drain"))
        return drain(atoi(argv[2]), argv + 3, argc - 3);
    if (argc == 3 && !strcmp(argv[1], "start"))
        return start_many(atoi(argv[2]));
    if (argc == 3 && !strcmp(argv[1], "read"))
        return read_all(argv[2]);
    if (argc == 5 && !strcmp(argv[1], "gaps"))
        return gaps(argv[2], argv[3], argv[4]);
    return 64;
}
