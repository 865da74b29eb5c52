#define _DEFAULT_SOURCE
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "core/common.h"

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

void *burnish_allocate(size_t count, size_t item_size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, item_size, &bytes) || bytes > PTRDIFF_MAX / 2) return NULL;

    /* Faulting a large buffer in by 4 KiB pages costs more than a fast method's arithmetic. */
    const size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE;
    bytes = (bytes + alignment - 1) / alignment * alignment;
    char *const raw = malloc(bytes + alignment + sizeof raw);
    if (!raw) return NULL;
    char *block = raw + sizeof raw;
    block += -(uintptr_t)block & (alignment - 1);
    memcpy(block - sizeof raw, &raw, sizeof raw);
#ifdef MADV_HUGEPAGE
    if (alignment == HUGE_PAGE) madvise(block, bytes, MADV_HUGEPAGE);
#endif
    return block;
}

void burnish_free(void *block) {
    if (!block) return;
    void *raw;
    memcpy(&raw, (char *)block - sizeof raw, sizeof raw);
    free(raw);
}
