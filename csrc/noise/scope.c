#include "noise/scope.h"

enum { ALIGNMENT = 64 };

#ifdef __SANITIZE_ADDRESS__ /* Then each block is an allocation of its own, with guards. */
enum { FIRST_CHUNK = 0, LATER_CHUNK = 0 };
#else
enum { FIRST_CHUNK = 1 << 16, LATER_CHUNK = 1 << 20 };
#endif

struct chunk {
    chunk *previous;
    size_t size;
};

void burnish_require(call_scope *scope, burnish_status status) {
    if (status == BURNISH_OK) return;
    scope->status = status;
    longjmp(scope->exit, 1);
}

void *burnish_take(call_scope *scope, ptrdiff_t count, size_t item_size) {
    size_t bytes;
    const bool overflows = __builtin_mul_overflow(count, item_size, &bytes);
    burnish_require(scope, fits(!overflows && bytes < PTRDIFF_MAX / 2));
    const size_t padded = (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    memory_mark *const memory = &scope->memory;
    if (!memory->last || padded > memory->last->size - memory->used) {
        const size_t least = memory->last ? LATER_CHUNK : FIRST_CHUNK;
        const size_t size = MAX(ALIGNMENT + padded, least);
        chunk *const more = burnish_allocate(size, 1);
        burnish_require(scope, fits(more));
        *more = (chunk){memory->last, size};
        *memory = (memory_mark){more, ALIGNMENT};
    }
    char *const block = (char *)memory->last + memory->used;
    memory->used += padded;
    return block;
}

void *burnish_take_zeros(call_scope *scope, ptrdiff_t count, size_t item_size) {
    return memset(burnish_take(scope, count, item_size), 0, (size_t)count * item_size);
}

void burnish_release_to(call_scope *scope, memory_mark mark) {
    while (scope->memory.last != mark.last) {
        chunk *const previous = scope->memory.last->previous;
        burnish_free(scope->memory.last);
        scope->memory.last = previous;
    }
    scope->memory = mark;
}

static int report_again(double fraction, void *user) {
    (void)fraction;
    const call_scope *const scope = user;
    return scope->given.progress(scope->reported, scope->given.user);
}

static int report_within(double fraction, void *user) {
    call_scope *const scope = user;
    const double reached = part_of(scope->running, fraction, 1).start;
    scope->reported = CLAMP(reached, scope->reported, 1.0);
    return report_again(0, scope);
}

const burnish_context *burnish_context_for(call_scope *scope, span share) {
    scope->running = share;
    scope->inner = (burnish_context){scope->given.workers,
                                     scope->given.progress ? report_within : NULL, scope};
    return &scope->inner;
}

typedef struct {
    range_function work;
    const void *job;
    ptrdiff_t count, grain;
    size_t scratch_bytes;
} shared_work;

static burnish_status run_range(void *job, ptrdiff_t index, worker *self) {
    const shared_work *const shared = job;
    void *const scratch =
        shared->scratch_bytes ? burnish_worker_scratch(self, shared->scratch_bytes, 1) : NULL;
    if (shared->scratch_bytes && !scratch) return BURNISH_ERROR_MEMORY;
    shared->work(shared->job, index * shared->grain,
                 MIN((index + 1) * shared->grain, shared->count), scratch);
    return BURNISH_OK;
}

void burnish_for_ranges(call_scope *scope, range_function work, const void *job, ptrdiff_t count,
                        ptrdiff_t grain, size_t scratch_bytes) {
    shared_work shared = {work, job, count, grain, scratch_bytes};
    burnish_require(scope,
                    burnish_parallel(scope->crew, run_range, &shared, ceil_div(count, grain), 0));
}

/* Apart from the owner of the scope, whose locals a jump would leave undefined. */
static __attribute__((noinline)) void attempt(call_scope *scope, void (*work)(call_scope *, void *),
                                              void *job) {
    if (!setjmp(scope->exit)) work(scope, job);
}

burnish_status burnish_in_scope(void (*work)(call_scope *scope, void *job), void *job,
                                const burnish_context *context) {
    call_scope scope = {.given = context ? *context : (burnish_context){0}};
    const burnish_context own = {scope.given.workers, scope.given.progress ? report_again : NULL,
                                 &scope};
    const burnish_status status = burnish_team_open(&scope.crew, &own);
    if (status != BURNISH_OK) return status;
    scope.kernels = PICK_KERNELS(burnish_noise_kernels, burnish_team_isa(scope.crew));
    attempt(&scope, work, job);
    burnish_release_to(&scope, (memory_mark){0});
    scope.reported = 1;
    return burnish_team_close(scope.crew, scope.status);
}
