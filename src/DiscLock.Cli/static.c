// Adjusts the glibc and the runtime that are linked into the static command. It is needed before Main, so it cannot be C#.

#include <errno.h>
#include <malloc.h>

// glibc starts threads and processes with clone3, and falls back to clone only on ENOSYS. The seccomp
// profiles of older Docker versions answer EPERM, which would stop the runtime from starting at all.
int __wrap___clone3(void)
{
    errno = ENOSYS;
    return -1;
}

// Our few threads hardly call malloc, and an arena for each would be mapped at every start.
__attribute__((constructor)) static void use_one_arena(void)
{
    mallopt(M_ARENA_MAX, 1);
}

// The runtime reads the whole mount table twice to find its cgroup's limits, of which our small, capped heap has no need.
// Without these two calls it is as on a system that has no cgroups. Should they be renamed, we only start more slowly.
void __wrap__Z16InitializeCGroupv(void)
{
}

void __wrap__Z19InitializeCpuCGroupv(void)
{
}

// It also lists the machine's NUMA nodes, which only the server collector uses.
void __wrap__Z21NUMASupportInitializev(void)
{
}
