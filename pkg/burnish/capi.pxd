# Cython declarations of burnish.h, which documents them.

from libc.stdint cimport uint64_t


cdef extern from "burnish.h" nogil:
    ctypedef enum burnish_status:
        BURNISH_OK
        BURNISH_ERROR_NULL
        BURNISH_ERROR_SIZE
        BURNISH_ERROR_LAYOUT
        BURNISH_ERROR_PARAMETER
        BURNISH_ERROR_NOT_FINITE
        BURNISH_ERROR_MEMORY
        BURNISH_CANCELLED
        BURNISH_ERROR_TOO_COMPLEX
        BURNISH_ERROR_NOTHING_KNOWN

    const char *burnish_status_message(burnish_status status)
    const char *burnish_version()
    const char *burnish_simd()

    const size_t BURNISH_MAX_SIDE
    const size_t BURNISH_MAX_CHANNELS

    ctypedef enum burnish_type:
        BURNISH_UINT8
        BURNISH_UINT16
        BURNISH_FLOAT32
        BURNISH_FLOAT64

    ctypedef struct burnish_image:
        void *data
        burnish_type type
        size_t height, width, channels
        ptrdiff_t row_stride, column_stride, channel_stride

    burnish_image burnish_image_packed(
        const void *data, burnish_type type, size_t height, size_t width, size_t channels)

    ctypedef int (*burnish_progress)(double fraction, void *user) noexcept nogil

    ctypedef struct burnish_context:
        int workers
        burnish_progress progress
        void *user

    ctypedef struct burnish_report:
        double *energy
        size_t energy_capacity
        int iterations
        int converged

    ctypedef enum burnish_stop_rule:
        BURNISH_STOP_CENTERED
        BURNISH_STOP_PAPER

    ctypedef struct burnish_diffusivity_settings:
        double p
        int q
        int curvature_exponent
        double fidelity
        double penalty
        double tolerance
        int max_iterations
        burnish_stop_rule stop_rule
        const burnish_image *initial
        const burnish_image *guide
        const burnish_image *levels
        int local

    void burnish_diffusivity_defaults(burnish_diffusivity_settings *settings)
    burnish_status burnish_diffusivity_resolve(
        burnish_diffusivity_settings *settings, const burnish_image *input, double sigma)
    burnish_status burnish_diffusivity(
        const burnish_image *input, const burnish_image *output, double sigma,
        const burnish_diffusivity_settings *settings, const burnish_context *context,
        burnish_report *report)

    ctypedef struct burnish_edge_potential:
        const double *curvatures
        const double *offsets
        size_t count

    ctypedef struct burnish_derived_potential:
        double curvatures[16]
        double offsets[16]
        size_t count

    ctypedef enum burnish_solver:
        BURNISH_SOLVER_AUTO
        BURNISH_SOLVER_TREE
        BURNISH_SOLVER_GAUSS_SEIDEL
        BURNISH_SOLVER_SPLIT
        BURNISH_SOLVER_REWEIGHTED

    ctypedef enum burnish_direction:
        BURNISH_ROWS_AND_COLUMNS
        BURNISH_ROWS
        BURNISH_COLUMNS

    ctypedef struct burnish_multiquadratic_settings:
        const burnish_edge_potential *potential
        burnish_solver solver
        burnish_direction direction
        int max_iterations
        int split_steps
        const burnish_image *initial
        const burnish_image *weights
        burnish_derived_potential *derived

    void burnish_multiquadratic_defaults(burnish_multiquadratic_settings *settings)
    burnish_status burnish_multiquadratic(
        const burnish_image *input, const burnish_image *output, double sigma,
        const burnish_multiquadratic_settings *settings, const burnish_context *context,
        burnish_report *report)
    burnish_status burnish_multiquadratic_chain(
        const double *signal, size_t length, const burnish_edge_potential *potential, double *out)
    burnish_status burnish_lower_envelope(
        const double *curvatures, const double *centers, const double *offsets, size_t count,
        size_t *indices, double *breakpoints, size_t *length)

    ctypedef enum burnish_regularizer:
        BURNISH_REGULARIZER_STEERED
        BURNISH_REGULARIZER_SQRT
        BURNISH_REGULARIZER_POWER
        BURNISH_REGULARIZER_ABS
        BURNISH_REGULARIZER_TV

    ctypedef enum burnish_impulse_noise:
        BURNISH_SALT_AND_PEPPER
        BURNISH_RANDOM_IMPULSE

    ctypedef struct burnish_impulse_settings:
        burnish_regularizer regularizer
        burnish_impulse_noise noise
        const burnish_image *mask
        const burnish_image *flagged
        const burnish_image *initial
        double beta
        double power
        double noisy_edge_weight
        double fidelity
        double tolerance
        int max_iterations
        int levels

    void burnish_impulse_defaults(burnish_impulse_settings *settings)
    burnish_status burnish_impulse(
        const burnish_image *input, const burnish_image *output,
        const burnish_impulse_settings *settings, const burnish_context *context,
        burnish_report *report)
    burnish_status burnish_adaptive_median(
        const burnish_image *input, const burnish_image *output, int max_window,
        const burnish_context *context)

    ctypedef struct burnish_non_local_settings:
        int passes
        int patch_size
        int group_size
        int search_radius
        int step
        int trust_sigma
        double detail
        const burnish_image *initial
        const burnish_image *levels

    void burnish_non_local_defaults(burnish_non_local_settings *settings)
    burnish_status burnish_non_local_resolve(
        burnish_non_local_settings *settings, const burnish_image *input, double sigma)
    burnish_status burnish_non_local(
        const burnish_image *input, const burnish_image *output, double sigma,
        const burnish_non_local_settings *settings, const burnish_context *context,
        burnish_report *report)

    ctypedef struct burnish_order_patches_settings:
        int patch_size, window, tile_size
        double temperature
        uint64_t seed

    void burnish_order_patches_defaults(burnish_order_patches_settings *settings)
    burnish_status burnish_order_patches(
        const burnish_image *guide, size_t *order, const burnish_order_patches_settings *settings,
        const burnish_context *context)

    ctypedef int (*burnish_misfit)(
        const float *estimate, float *gradient, double *value, void *user) noexcept

    ctypedef struct burnish_patch_ordering_settings:
        int patch_size, window, tile_size
        uint64_t seed
        int rounds
        int max_iterations
        double tolerance
        double low, high
        double edge_factor
        double strength
        double edge_threshold
        double max_weight
        double range_penalty
        double blend
        const double *round_strengths
        const burnish_image *initial
        burnish_misfit misfit
        void *user
        const burnish_image *levels

    void burnish_patch_ordering_defaults(burnish_patch_ordering_settings *settings)
    burnish_status burnish_patch_ordering_resolve(
        burnish_patch_ordering_settings *settings, const burnish_image *input, double sigma)
    burnish_status burnish_patch_ordering(
        const burnish_image *input, const burnish_image *output, double sigma,
        const burnish_patch_ordering_settings *settings, const burnish_context *context,
        burnish_report *report)

    ctypedef enum burnish_noise_kind:
        BURNISH_NOISE_AUTO
        BURNISH_NOISE_GAUSSIAN
        BURNISH_NOISE_CORRELATED
        BURNISH_NOISE_POISSON
        BURNISH_NOISE_SALT_AND_PEPPER
        BURNISH_NOISE_RANDOM_IMPULSE
        BURNISH_NOISE_SPECKLE
        BURNISH_NOISE_JPEG
        BURNISH_NOISE_RICIAN

    ctypedef struct burnish_table:
        const double *values
        size_t rows
        size_t columns

    ctypedef struct burnish_tables:
        const burnish_table *tables
        size_t count

    ctypedef struct burnish_noise:
        burnish_noise_kind kind
        double sigma
        burnish_table channel_sigmas
        double density
        double outliers
        double gain
        double offset
        double read_noise
        double looks
        int amplitude
        int mosaic
        double gamma
        double clipping[2]
        burnish_tables spectrum
        burnish_tables curves
        burnish_tables correlation
        burnish_table level_map
        burnish_table quantization
        int block_origin[2]

    burnish_status burnish_estimate_noise(
        const burnish_image *input, burnish_noise_kind wanted, burnish_noise *found,
        const burnish_context *context)
    void burnish_noise_release(burnish_noise *noise)

    ctypedef enum burnish_quality:
        BURNISH_BALANCED
        BURNISH_FAST
        BURNISH_BEST

    ctypedef struct burnish_denoise_settings:
        burnish_quality quality
        double strength
        double sigma
        burnish_noise_kind kind
        const burnish_noise *noise
        int keep_flux

    void burnish_denoise_defaults(burnish_denoise_settings *settings)
    burnish_status burnish_denoise(
        const burnish_image *input, const burnish_image *output,
        const burnish_denoise_settings *settings, const burnish_context *context)

    ctypedef struct burnish_volume:
        void *data
        burnish_type type
        size_t height, width, channels
        ptrdiff_t row_stride, column_stride, channel_stride
        size_t depth
        ptrdiff_t plane_stride

    burnish_volume burnish_volume_packed(
        const void *data, burnish_type type, size_t depth, size_t height, size_t width,
        size_t channels)

    ctypedef struct burnish_depth_settings:
        double weight
        int follow_motion
        int patch_depth
        int search_depth
        int slab_depth
        const burnish_volume *initial
        const burnish_volume *guide
        const burnish_volume *levels
        const burnish_volume *mask
        const burnish_volume *flagged

    burnish_status burnish_diffusivity_resolve_volume(
        burnish_diffusivity_settings *settings, const burnish_depth_settings *depth,
        const burnish_volume *input, double sigma)
    burnish_status burnish_diffusivity_volume(
        const burnish_volume *input, const burnish_volume *output, double sigma,
        const burnish_diffusivity_settings *settings, const burnish_depth_settings *depth,
        const burnish_context *context, burnish_report *report)
    burnish_status burnish_multiquadratic_volume(
        const burnish_volume *input, const burnish_volume *output, double sigma,
        const burnish_multiquadratic_settings *settings, const burnish_depth_settings *depth,
        const burnish_context *context, burnish_report *report)
    burnish_status burnish_impulse_volume(
        const burnish_volume *input, const burnish_volume *output,
        const burnish_impulse_settings *settings, const burnish_depth_settings *depth,
        const burnish_context *context, burnish_report *report)
    burnish_status burnish_non_local_resolve_volume(
        burnish_non_local_settings *settings, const burnish_depth_settings *depth,
        const burnish_volume *input, double sigma)
    burnish_status burnish_non_local_volume(
        const burnish_volume *input, const burnish_volume *output, double sigma,
        const burnish_non_local_settings *settings, const burnish_depth_settings *depth,
        const burnish_context *context, burnish_report *report)
