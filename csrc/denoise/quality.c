#include "denoise/quality.h"

#include "noise/views.h"

enum { DIFFUSION_STEPS = 12, PROGRESSIVE_PASSES = 5 };
static const double ITERATE_FIDELITY = 1.5; /* Over sigma. Fitted on deblurring photographs. */

burnish_patch_ordering_settings burnish_default_ordering(void) {
    burnish_patch_ordering_settings settings;
    burnish_patch_ordering_defaults(&settings);
    settings.seed = 5874934615388537135u;
    return settings;
}

/* A fixed number of steps makes each pixel depend on its surroundings alone. */
static burnish_diffusivity_settings diffusion_for(const burnish_volume *in, double sigma,
                                                  white_method method, double depth_weight) {
    burnish_diffusivity_settings settings;
    burnish_diffusivity_defaults(&settings);
    settings.tolerance = 0;
    settings.max_iterations = DIFFUSION_STEPS;
    settings.local = !method.detail;
    if (method.detail) {
        settings.fidelity = ITERATE_FIDELITY / (sigma * sqrt((double)in->channels));
        if (in->depth > 1) settings.fidelity *= sqrt(1 + squared(or_else(depth_weight, 1)) / 2);
    }
    return settings;
}

burnish_status burnish_remove_white_noise(const burnish_volume *in, const burnish_volume *out,
                                          double sigma, white_method method,
                                          const burnish_depth_settings *depth,
                                          const burnish_context *context) {
    if (method.quality == BURNISH_FAST) {
        const burnish_diffusivity_settings settings =
            diffusion_for(in, sigma, method, depth->weight);
        return burnish_diffusivity_volume(in, out, sigma, &settings, depth, context, NULL);
    }
    if (method.quality == BURNISH_BEST && in->depth == 1 && !method.detail) {
        const burnish_image source = image_view(*in);
        const burnish_image target = image_view(*out);
        const burnish_image levels =
            depth->levels ? image_view(*depth->levels) : (burnish_image){0};
        burnish_patch_ordering_settings settings = burnish_default_ordering();
        settings.levels = depth->levels ? &levels : NULL;
        return burnish_patch_ordering(&source, &target, sigma, &settings, context, NULL);
    }
    burnish_non_local_settings settings;
    burnish_non_local_defaults(&settings);
    if (method.quality == BURNISH_BEST) settings.passes = PROGRESSIVE_PASSES;
    settings.detail = method.detail;
    settings.trust_sigma = method.detail > 0;
    return burnish_non_local_volume(in, out, sigma, &settings, depth, context, NULL);
}
