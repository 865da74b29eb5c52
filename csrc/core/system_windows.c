#include "core/system.h"

static DWORD WINAPI thread_main(void *self) {
    const system_thread *const thread = self;
    thread->run(thread->argument);
    return 0;
}

bool burnish_thread_start(system_thread *thread) {
    thread->handle = CreateThread(NULL, 0, thread_main, thread, 0, NULL);
    return thread->handle != NULL;
}

void burnish_thread_join(system_thread *thread) {
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
}

bool burnish_monitor_open(monitor *m) {
    InitializeSRWLock(&m->lock);
    InitializeConditionVariable(&m->changed);
    return true;
}

void burnish_monitor_close(monitor *m) { (void)m; }
void burnish_monitor_enter(monitor *m) { AcquireSRWLockExclusive(&m->lock); }
void burnish_monitor_leave(monitor *m) { ReleaseSRWLockExclusive(&m->lock); }
void burnish_monitor_wake_all(monitor *m) { WakeAllConditionVariable(&m->changed); }

void burnish_monitor_wait(monitor *m) {
    SleepConditionVariableSRW(&m->changed, &m->lock, INFINITE, 0);
}

int burnish_usable_cores(void) {
    DWORD_PTR allowed, present;
    if (!GetProcessAffinityMask(GetCurrentProcess(), &allowed, &present) || !allowed) return 1;
    return __builtin_popcountll(allowed);
}

double burnish_seconds(void) { return 1e-3 * (double)GetTickCount64(); }
