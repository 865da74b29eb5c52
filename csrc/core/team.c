#include "core/team.h"

#include <stdatomic.h>

#include "core/system.h"

enum { MAX_WORKERS = 256 };
static const double SECONDS_BETWEEN_REPORTS = 0.02;

struct worker {
    team *crew;
    system_thread thread;
    unsigned loop; /* The last loop that this worker joined. */
    void *scratch;
    size_t scratch_bytes;
};

struct team {
    burnish_context context;
    isa_level isa;
    double done, reported, reported_at;
    unsigned caller_mode;

    /* The running loop. */
    task_function task;
    void *job;
    ptrdiff_t count;
    double share;
    atomic_ptrdiff_t next, finished;
    atomic_int status;

    monitor gate; /* Guards the four fields below. */
    unsigned loop;
    int busy;
    bool running, closing;

    int size, started; /* Both count the calling thread, which is workers[0]. */
    worker workers[];
};

static void fail(team *crew, burnish_status status) {
    int expected = BURNISH_OK;
    atomic_compare_exchange_strong(&crew->status, &expected, (int)status);
}

/* The callback is the caller's code, so it runs with the caller's floating-point mode. */
static void report_progress(team *crew, double tasks_done) {
    const double now = burnish_seconds();
    if (now - crew->reported_at < SECONDS_BETWEEN_REPORTS) return;
    crew->reported_at = now;
    const double fraction = crew->done + crew->share * tasks_done / (double)crew->count;
    crew->reported = CLAMP(fraction, crew->reported, 1.0);
    const unsigned mode = burnish_flush_subnormals();
    burnish_restore_subnormals(crew->caller_mode);
    if (crew->context.progress(crew->reported, crew->context.user)) fail(crew, BURNISH_CANCELLED);
    burnish_restore_subnormals(mode);
}

burnish_status burnish_worker_poll(worker *self, double fraction) {
    team *const crew = self->crew;
    if (self == crew->workers && crew->context.progress && atomic_load(&crew->status) == BURNISH_OK)
        report_progress(crew, (double)atomic_load(&crew->finished) + fraction);
    return (burnish_status)atomic_load(&crew->status);
}

static void run_tasks(worker *self) {
    team *const crew = self->crew;
    const unsigned mode = burnish_flush_subnormals();
    if (self == crew->workers) crew->caller_mode = mode;
    while (burnish_worker_poll(self, 0) == BURNISH_OK) {
        const ptrdiff_t index = atomic_fetch_add(&crew->next, 1);
        if (index >= crew->count) break;
        const burnish_status status = crew->task(crew->job, index, self);
        if (status != BURNISH_OK) fail(crew, status);
        atomic_fetch_add(&crew->finished, 1);
    }
    burnish_restore_subnormals(mode);
}

static void serve(void *argument) {
    worker *const self = argument;
    team *const crew = self->crew;
    burnish_monitor_enter(&crew->gate);
    while (!crew->closing) {
        if (!crew->running || self->loop == crew->loop) {
            burnish_monitor_wait(&crew->gate);
            continue;
        }
        self->loop = crew->loop;
        crew->busy++;
        burnish_monitor_leave(&crew->gate);
        run_tasks(self);
        burnish_monitor_enter(&crew->gate);
        if (--crew->busy == 0) burnish_monitor_wake_all(&crew->gate);
    }
    burnish_monitor_leave(&crew->gate);
}

/* If the system refuses a thread, the ones we have do the work. */
static void start_workers(team *crew, ptrdiff_t wanted) {
    while (crew->started < MIN(wanted, crew->size)) {
        worker *const recruit = &crew->workers[crew->started];
        recruit->thread = (system_thread){.run = serve, .argument = recruit};
        if (burnish_thread_start(&recruit->thread)) crew->started++;
        else crew->size = crew->started;
    }
}

burnish_status burnish_parallel(team *crew, task_function task, void *job, ptrdiff_t count,
                                double share) {
    if (count <= 0) return BURNISH_OK;
    start_workers(crew, count);
    crew->task = task;
    crew->job = job;
    crew->count = count;
    crew->share = share;
    atomic_store(&crew->status, BURNISH_OK);
    atomic_store(&crew->next, 0);
    atomic_store(&crew->finished, 0);

    const bool shared = crew->started > 1 && count > 1;
    if (shared) {
        burnish_monitor_enter(&crew->gate);
        crew->loop++;
        crew->running = true;
        burnish_monitor_wake_all(&crew->gate);
        burnish_monitor_leave(&crew->gate);
    }
    run_tasks(crew->workers);
    if (shared) {
        burnish_monitor_enter(&crew->gate);
        crew->running = false;
        while (crew->busy) burnish_monitor_wait(&crew->gate);
        burnish_monitor_leave(&crew->gate);
    }
    crew->done = MIN(crew->done + share, 1.0);
    return (burnish_status)atomic_load(&crew->status);
}

burnish_status burnish_team_open(team **opened, const burnish_context *context) {
    const burnish_context chosen = context ? *context : (burnish_context){0};
    if (chosen.workers < 0) return BURNISH_ERROR_PARAMETER;
    const int wanted = chosen.workers ? chosen.workers : burnish_usable_cores();
    const int size = CLAMP(wanted, 1, MAX_WORKERS);

    const size_t bytes = sizeof(team) + (size_t)size * sizeof(worker);
    team *const crew = burnish_allocate(1, bytes);
    if (!crew) return BURNISH_ERROR_MEMORY;
    memset(crew, 0, bytes);
    if (!burnish_monitor_open(&crew->gate)) {
        burnish_free(crew);
        return BURNISH_ERROR_MEMORY;
    }
    crew->context = chosen;
    crew->isa = burnish_isa();
    crew->reported_at = -INFINITY;
    crew->size = size;
    crew->started = 1;
    for (int i = 0; i < size; i++) crew->workers[i].crew = crew;
    *opened = crew;
    return BURNISH_OK;
}

burnish_status burnish_team_close(team *crew, burnish_status status) {
    if (!crew) return status;
    burnish_monitor_enter(&crew->gate);
    crew->closing = true;
    burnish_monitor_wake_all(&crew->gate);
    burnish_monitor_leave(&crew->gate);
    for (int i = 0; i < crew->started; i++) {
        if (i > 0) burnish_thread_join(&crew->workers[i].thread);
        burnish_free(crew->workers[i].scratch);
    }
    const burnish_context context = crew->context;
    burnish_monitor_close(&crew->gate);
    burnish_free(crew);
    if (status == BURNISH_OK && context.progress && context.progress(1.0, context.user))
        return BURNISH_CANCELLED;
    return status;
}

double burnish_team_remaining(const team *crew) { return 1.0 - crew->done; }

isa_level burnish_team_isa(const team *crew) { return crew->isa; }

void *burnish_worker_scratch(worker *self, size_t count, size_t item_size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, item_size, &bytes)) return NULL;
    if (!self->scratch || bytes > self->scratch_bytes) {
        burnish_free(self->scratch);
        self->scratch = burnish_allocate(bytes, 1);
        self->scratch_bytes = bytes;
    }
    return self->scratch;
}
