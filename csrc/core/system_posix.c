#define _GNU_SOURCE
#define _DARWIN_C_SOURCE
#include <sched.h>
#include <time.h>
#include <unistd.h>

#include "core/system.h"

static void *thread_main(void *self) {
    const system_thread *const thread = self;
    thread->run(thread->argument);
    return NULL;
}

bool burnish_thread_start(system_thread *thread) {
    return pthread_create(&thread->handle, NULL, thread_main, thread) == 0;
}

void burnish_thread_join(system_thread *thread) { pthread_join(thread->handle, NULL); }

bool burnish_monitor_open(monitor *m) {
    if (pthread_mutex_init(&m->lock, NULL)) return false;
    if (!pthread_cond_init(&m->changed, NULL)) return true;
    pthread_mutex_destroy(&m->lock);
    return false;
}

void burnish_monitor_close(monitor *m) {
    pthread_cond_destroy(&m->changed);
    pthread_mutex_destroy(&m->lock);
}

void burnish_monitor_enter(monitor *m) { pthread_mutex_lock(&m->lock); }
void burnish_monitor_leave(monitor *m) { pthread_mutex_unlock(&m->lock); }
void burnish_monitor_wait(monitor *m) { pthread_cond_wait(&m->changed, &m->lock); }
void burnish_monitor_wake_all(monitor *m) { pthread_cond_broadcast(&m->changed); }

int burnish_usable_cores(void) {
#ifdef __linux__
    cpu_set_t allowed;
    if (!sched_getaffinity(0, sizeof allowed, &allowed)) return CPU_COUNT(&allowed);
#endif
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (int)online : 1;
}

double burnish_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
