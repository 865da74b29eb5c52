/* The memory, the threads and the progress of one call that measures or removes noise.
 *
 * Such a call has a hundred small steps. So its memory is released in one go, and a failure leaves
 * by a jump, on the calling thread, instead of passing a status up through all of them. */
#ifndef BURNISH_NOISE_SCOPE_H
#define BURNISH_NOISE_SCOPE_H

#include <setjmp.h>

#include "core/team.h"
#include "noise/kernels.h"

typedef struct chunk chunk;

typedef struct {
    chunk *last;
    size_t used;
} memory_mark;

/* A part of the progress bar. */
typedef struct {
    double start, stop;
} span;

static inline span part_of(span whole, double start, double stop) {
    const double length = whole.stop - whole.start;
    return (span){whole.start + start * length, whole.start + stop * length};
}

static inline span step_of(span whole, ptrdiff_t number, ptrdiff_t count) {
    return part_of(whole, (double)number / (double)count, (double)(number + 1) / (double)count);
}

typedef struct {
    jmp_buf exit;
    burnish_status status;
    memory_mark memory;
    team *crew;
    const noise_kernels *kernels;
    burnish_context given, inner;
    span running;
    double reported;
} call_scope;

burnish_status burnish_in_scope(void (*work)(call_scope *scope, void *job), void *job,
                                const burnish_context *context);

/* Leaves the call unless `status` is BURNISH_OK. */
void burnish_require(call_scope *scope, burnish_status status);

/* For one call of a public function, whose progress then fills `share`. */
const burnish_context *burnish_context_for(call_scope *scope, span share);

void *burnish_take(call_scope *scope, ptrdiff_t count, size_t item_size);
void *burnish_take_zeros(call_scope *scope, ptrdiff_t count, size_t item_size);
#define TAKE(scope, type, count) ((type *)burnish_take(scope, (ptrdiff_t)(count), sizeof(type)))
#define ZEROS(scope, type, count)                                                                  \
    ((type *)burnish_take_zeros(scope, (ptrdiff_t)(count), sizeof(type)))

/* Release all that was taken since `mark` was copied from `scope->memory`. */
void burnish_release_to(call_scope *scope, memory_mark mark);

/* Share items among the threads, `grain` at a time. `work` takes no memory from the scope. */
typedef void (*range_function)(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch);
void burnish_for_ranges(call_scope *scope, range_function work, const void *job, ptrdiff_t count,
                        ptrdiff_t grain, size_t scratch_bytes);

/* The grain for rows of this width. */
static inline ptrdiff_t rows_a_task(ptrdiff_t width) { return (1 << 15) / width + 1; }

#endif
