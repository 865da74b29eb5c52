/* The operating system's threads and clock, behind one set of names. */
#ifndef BURNISH_CORE_SYSTEM_H
#define BURNISH_CORE_SYSTEM_H

#include <stdbool.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
typedef HANDLE thread_handle;
typedef struct {
    SRWLOCK lock;
    CONDITION_VARIABLE changed;
} monitor;
#else
#include <pthread.h>
typedef pthread_t thread_handle;
typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
} monitor;
#endif

typedef struct {
    void (*run)(void *argument);
    void *argument;
    thread_handle handle;
} system_thread;

bool burnish_thread_start(system_thread *thread);
void burnish_thread_join(system_thread *thread);

/* A lock with one condition variable. */
bool burnish_monitor_open(monitor *m);
void burnish_monitor_close(monitor *m);
void burnish_monitor_enter(monitor *m);
void burnish_monitor_leave(monitor *m);
void burnish_monitor_wait(monitor *m);
void burnish_monitor_wake_all(monitor *m);

int burnish_usable_cores(void);
double burnish_seconds(void);

#endif
