// Splits a native "disclock run" into its front, guard and keeper, and a "disclock lock" into its front and keeper.
// A fork is safe only before the runtime has threads, and costs far less than starting the program again.
// Front.cs, Guard.cs and Role.cs in the library's Linux/Jobs do the same without it, and define what is sent.

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define ROLE "DISCLOCK_ROLE"

static const int relayed[] = { SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM };

// As we were started with them.
static sigset_t ignored, blocked;

static pid_t front;
static int channel[2];

int __real___execve(const char *path, char *const argv[], char *const envp[]);

// The runtime takes over some signals, and posix_spawn cannot have its child ignore one. That child ends in this call.
int __wrap___execve(const char *path, char *const argv[], char *const envp[])
{
    for (int number = 1; number < NSIG; number++)
        if (sigismember(&ignored, number) == 1)
            signal(number, SIG_IGN);
    return __real___execve(path, argv, envp);
}

static bool make_pair(int ends[2])
{
    return socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0;
}

static int reap(pid_t child)
{
    int status = 0;
    waitpid(child, &status, 0);
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

static void assume(const char *name, pid_t keeper, int count, const int sockets[])
{
    char text[160];
    int length = sprintf(text, "%s %d %d %lu %d", name, front, keeper, *(unsigned long *)&blocked, channel[1]);
    for (int i = 0; i < count; i++)
        length += sprintf(text + length, " %d", sockets[i]);
    setenv(ROLE, text, 1);
}

static void relay(int number)
{
    int saved = errno;
    unsigned char byte = number;
    send(channel[0], &byte, 1, MSG_NOSIGNAL | MSG_DONTWAIT);
    errno = saved;
}

static _Noreturn void be_front(pid_t child, const sigset_t *signals)
{
    for (int number = 1; number < NSIG; number++)
        if (sigismember(signals, number) == 1)
            signal(number, relay);
    sigprocmask(SIG_UNBLOCK, signals, NULL);

    unsigned char verdict[2];
    ssize_t length;
    do
        length = read(channel[0], verdict, sizeof verdict);
    while (length < 0 && errno == ECONNRESET);
    if (length != sizeof verdict)
        _exit(reap(child));

    sigprocmask(SIG_BLOCK, signals, NULL);
    if (verdict[0] != 'l' && poll(&(struct pollfd){ .fd = channel[0] }, 1, 250) > 0)
        reap(child);
    if (verdict[0] != 's')
        _exit(verdict[1]);

    sigset_t fatal;
    sigemptyset(&fatal);
    sigaddset(&fatal, verdict[1]);
    signal(verdict[1], SIG_DFL);
    raise(verdict[1]);
    sigprocmask(SIG_UNBLOCK, &fatal, NULL);
    _exit(128 + verdict[1]);
}

// Returns in the keeper, and in the guard only when that has work to do.
static void be_guard(int argc, char **argv, const sigset_t *signals)
{
    int line[2], store[2];
    sigset_t stops, before;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTSTP);
    sigaddset(&stops, SIGTTIN);
    sigaddset(&stops, SIGTTOU);
    sigprocmask(SIG_BLOCK, &stops, &before);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    pid_t keeper = make_pair(line) && make_pair(store) ? fork() : -1;
    if (keeper < 0) {
        assume("drive-guard", 0, 0, NULL);
        return;
    }

    close(line[keeper == 0 ? 0 : 1]);
    if (keeper == 0) {
        sigprocmask(SIG_SETMASK, &before, NULL);
        assume("drive-keeper", 0, 3, (int[]){ line[1], store[0], store[1] });
        return;
    }

    // Whoever picks the job's disclock by its command line must miss us, or we would take that signal for the group's.
    prctl(PR_SET_NAME, "drive-guard");
    strncpy(argv[0], "drive-guard", argv[argc - 1] + strlen(argv[argc - 1]) - argv[0]);

    char byte;
    int pending = signalfd(-1, signals, SFD_CLOEXEC);
    struct pollfd awaited[] = { { .fd = line[0], .events = POLLIN }, { .fd = channel[1] }, { .fd = pending, .events = POLLIN } };
    ppoll(awaited, 3, NULL, NULL);
    close(pending);
    if (poll(&(struct pollfd){ .fd = store[0], .events = POLLIN }, 1, 0) == 0) {
        // With an empty store, there is nothing to guard once the keeper or the front has gone.
        if (recv(line[0], &byte, 1, MSG_PEEK | MSG_DONTWAIT) == 0)
            _exit(reap(keeper));
        if (awaited[1].revents != 0)
            _exit(0);
    }

    assume("drive-guard", keeper, 2, (int[]){ line[0], store[0] });
}

__attribute__((constructor)) static void split(int argc, char **argv)
{
    struct sigaction action;
    for (int number = 1; number < NSIG; number++)
        if (sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN)
            sigaddset(&ignored, number);

    bool is_run = argc > 1 && strcmp(argv[1], "run") == 0;
    bool is_lock = argc > 1 && strcmp(argv[1], "lock") == 0;
    if ((!is_run && !is_lock) || getenv(ROLE) != NULL)
        return;

    // No socket may take the place of a closed stream.
    int plug;
    do
        plug = open("/", O_PATH | O_CLOEXEC);
    while (plug >= 0 && plug <= 2);
    close(plug);

    // Whatever fails here fails again in the runtime, which says why.
    if (!make_pair(channel))
        return;

    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < sizeof relayed / sizeof *relayed; i++)
        if (!sigismember(&ignored, relayed[i]))
            sigaddset(&signals, relayed[i]);
    sigprocmask(SIG_BLOCK, &signals, &blocked);
    signal(SIGCHLD, SIG_DFL);
    front = getpid();
    pid_t child = fork();
    if (child < 0) {
        sigprocmask(SIG_SETMASK, &blocked, NULL);
        return;
    }

    close(channel[child == 0 ? 0 : 1]);
    if (child > 0)
        be_front(child, &signals);
    if (is_run)
        be_guard(argc, argv, &signals);
    else
        assume("drive-keeper", 0, 0, NULL);
}
