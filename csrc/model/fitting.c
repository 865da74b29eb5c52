#include "model/fitting.h"

#include "model/features.h"

_Static_assert(sizeof(block_features) == BLOCK_FEATURE_COUNT * sizeof(float), "the header's count");
_Static_assert(sizeof(whole_features) == WHOLE_FEATURE_COUNT * sizeof(float), "the header's count");

static void read_features(call_scope *scope, void *job) {
    feature_request *const request = job;
    const noise_sample sample = whole_sample(request->plane);
    const sample_facts facts = burnish_find_facts(scope, sample);
    const scaled_sample scaled = burnish_scaled(scope, sample);
    const observation observed = burnish_observe(scope, &scaled, 0, (int)scaled.channels, &facts,
                                                 request->wanted, request->room);
    request->count = observed.count;
    memcpy(request->whole, &observed.whole, sizeof observed.whole);
    FOR (i, observed.count) {
        memcpy(request->blocks + i * BLOCK_FEATURE_COUNT, observed.blocks + i,
               sizeof *observed.blocks);
        request->corners[2 * i] = observed.sites[i].top;
        request->corners[2 * i + 1] = observed.sites[i].left;
    }
    FOR (c, scaled.channels) request->sigmas[c] = scaled.units[c].unit * sqrt(observed.unit);
}

burnish_status burnish_read_features(feature_request *request) {
    const burnish_volume *const image = &request->plane;
    if (MIN(image->height, image->width) < BLOCK_SIDE ||
        (image->channels != 1 && image->channels != COLORS) || image->depth != 1 ||
        request->room < 8)
        return BURNISH_ERROR_SIZE;
    return burnish_in_scope(read_features, request, NULL);
}
