#include "model/fitting.h"

#include "model/features.h"

_Static_assert(sizeof(block_features) == BLOCK_FEATURE_COUNT * sizeof(float), "the header's count");
_Static_assert(sizeof(whole_features) == WHOLE_FEATURE_COUNT * sizeof(float), "the header's count");

static void read_features(call_scope *scope, void *job) {
    feature_request *const r = job;
    const noise_sample sample = whole_sample(r->plane);
    const sample_facts facts = burnish_find_facts(scope, sample);
    const scaled_sample scaled = burnish_scaled(scope, sample);
    const observation seen =
        burnish_observe(scope, &scaled, 0, (int)scaled.channels, &facts, r->wanted, r->room);
    r->count = seen.count;
    memcpy(r->whole, &seen.whole, sizeof seen.whole);
    FOR (i, seen.count) {
        memcpy(r->blocks + i * BLOCK_FEATURE_COUNT, seen.blocks + i, sizeof *seen.blocks);
        r->corners[2 * i] = seen.sites[i].top;
        r->corners[2 * i + 1] = seen.sites[i].left;
    }
    FOR (c, scaled.channels) r->sigmas[c] = scaled.units[c].unit * sqrt(seen.unit);
}

burnish_status burnish_read_features(feature_request *request) {
    const burnish_volume *const v = &request->plane;
    if (MIN(v->height, v->width) < BLOCK_SIDE || (v->channels != 1 && v->channels != COLORS) ||
        v->depth != 1 || request->room < 8)
        return BURNISH_ERROR_SIZE;
    return burnish_in_scope(read_features, request, NULL);
}
