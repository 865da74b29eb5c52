/* The threads of one call: a parallel loop, scratch memory, progress and cancellation. */
#ifndef BURNISH_CORE_TEAM_H
#define BURNISH_CORE_TEAM_H

#include "core/common.h"
#include "core/cpu.h"

typedef struct team team;
typedef struct worker worker;

/* One piece of a parallel loop. What it computes must depend on `index` alone, never on the
 * worker that runs it. Keep it well under a second, or call `burnish_worker_poll`. */
typedef burnish_status (*task_function)(void *job, ptrdiff_t index, worker *self);

/* Threads start when a loop first needs them. */
burnish_status burnish_team_open(team **opened, const burnish_context *context);

/* Join the threads and, on success, report completion. Returns the call's final status.
 * `crew` may be NULL. */
burnish_status burnish_team_close(team *crew, burnish_status status);

/* Run tasks 0 to count - 1, and return the first failure. While they run, the reported
 * progress advances by `share` of the whole call. */
burnish_status burnish_parallel(team *crew, task_function task, void *job, ptrdiff_t count,
                                double share);

/* The share of the call that has not been reported yet. */
double burnish_team_remaining(const team *crew);

isa_level burnish_team_isa(const team *crew);

/* Uninitialised, aligned room that is the worker's own until it next asks. NULL on failure. */
void *burnish_worker_scratch(worker *self, size_t count, size_t item_size);

/* From within a long task that is `fraction` done: anything but BURNISH_OK means stop. */
burnish_status burnish_worker_poll(worker *self, double fraction);

#endif
