/* burnish: image restoration without training data.
 *
 * Every method is one function that reads an input image and writes an output
 * image, both owned by the caller:
 *
 *     burnish_image in = burnish_image_packed(noisy, BURNISH_UINT8, height, width, 3);
 *     burnish_image out = burnish_image_packed(clean, BURNISH_UINT8, height, width, 3);
 *     burnish_status status = burnish_diffusivity(&in, &out, 12.0, NULL, NULL, NULL);
 *     if (status != BURNISH_OK) fputs(burnish_status_message(status), stderr);
 *
 * - Intensities and `sigma` are in the caller's units. Nothing is rescaled or
 *   clipped, except that an integer output is rounded and saturated.
 * - `settings`, `context` and `report` may be NULL. Fill a settings struct with
 *   its `_defaults` function, and zero a context or a report, before setting
 *   fields: later versions add fields in the `reserved` space.
 * - The library keeps no state. Any number of threads may call it at once, and
 *   the threads it starts are joined before the call returns.
 * - The result does not depend on the number of workers.
 * - After an error the contents of the output are unspecified.
 */
#ifndef BURNISH_H
#define BURNISH_H

#include <stddef.h>
#include <stdint.h>

#if defined(BURNISH_BUILDING_SHARED) && defined(_WIN32)
#define BURNISH_API __declspec(dllexport)
#elif defined(BURNISH_BUILDING_SHARED)
#define BURNISH_API __attribute__((visibility("default")))
#else
#define BURNISH_API
#endif

/* A field that takes one place of `reserved`, whatever the size of a pointer. */
#define BURNISH_ADDED(type, name)                                                                  \
    union {                                                                                        \
        type name;                                                                                 \
        uint64_t name##_place;                                                                     \
    }

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Status and build ------------------------------------------------------------------ */

typedef enum burnish_status {
    BURNISH_OK = 0,
    BURNISH_ERROR_NULL = 1,         /**< A required pointer is NULL. */
    BURNISH_ERROR_SIZE = 2,         /**< A size is zero, past its limit, or does not match. */
    BURNISH_ERROR_LAYOUT = 3,       /**< Unknown type, misaligned samples, or in-place output. */
    BURNISH_ERROR_PARAMETER = 4,    /**< A parameter is out of range or not finite. */
    BURNISH_ERROR_NOT_FINITE = 5,   /**< The input holds NaN or infinity. */
    BURNISH_ERROR_MEMORY = 6,       /**< An allocation failed. */
    BURNISH_CANCELLED = 7,          /**< The progress callback asked to stop. */
    BURNISH_ERROR_TOO_COMPLEX = 8,  /**< An exact solution would take more than linear time. */
    BURNISH_ERROR_NOTHING_KNOWN = 9 /**< A mask covers a whole channel. */
} burnish_status;

/** A static, one-line description of `status`. */
BURNISH_API const char *burnish_status_message(burnish_status status);

/** The version of the library, such as "0.1.0". */
BURNISH_API const char *burnish_version(void);

/** The instruction set that a call made now would use: "baseline", "avx2" or "avx512".
 *  It is the best that the processor has, or a lesser one named by the environment
 *  variable BURNISH_SIMD. */
BURNISH_API const char *burnish_simd(void);

/* ---- Images ---------------------------------------------------------------------------- */

#define BURNISH_MAX_SIDE ((size_t)1 << 30) /**< The limit on height and width. */
#define BURNISH_MAX_CHANNELS ((size_t)1024)

typedef enum burnish_type {
    BURNISH_UINT8 = 1,
    BURNISH_UINT16 = 2,
    BURNISH_FLOAT32 = 3,
    BURNISH_FLOAT64 = 4
} burnish_type;

/** A view of the caller's samples, in native byte order and aligned for their type.
 *  Strides are in bytes and may be negative. An input is never written to. An output may
 *  have another type than its input, and must not overlap it. */
typedef struct burnish_image {
    void *data; /**< Row 0, column 0, channel 0. */
    burnish_type type;
    size_t height, width, channels;
    ptrdiff_t row_stride, column_stride, channel_stride;
} burnish_image;

/** The view of a gapless buffer with interleaved channels. */
BURNISH_API burnish_image burnish_image_packed(const void *data, burnish_type type, size_t height,
                                               size_t width, size_t channels);

/* Uneven noise. Where settings have `levels`, the noise at a pixel is `sigma` times its level.
 * The map has one channel and the image's height and width. Its values are positive, should
 * vary smoothly, and count as 1e-6 to 1e6 at the most. */

/* ---- Threads, progress and reports ----------------------------------------------------- */

/** Called on the calling thread with a fraction that rises to 1. Return non-zero to cancel. */
typedef int (*burnish_progress)(double fraction, void *user);

typedef struct burnish_context {
    int workers; /**< Threads to use; 0 means every core that the process may use. */
    burnish_progress progress;
    void *user; /**< Passed to `progress`. */
    uint64_t reserved[8];
} burnish_context;

typedef struct burnish_report {
    double *energy;         /**< In: room for the energy after each step, or NULL to skip it. */
    size_t energy_capacity; /**< In: the length of `energy`. Later steps are not recorded. */
    int iterations;         /**< Out: the steps taken. */
    int converged;          /**< Out: 1 if the method finished by its rule, 0 if by its cap. */
    uint64_t reserved[8];
} burnish_report;

/* ---- Adaptive diffusivity -------------------------------------------------------------- */

typedef enum burnish_stop_rule {
    BURNISH_STOP_CENTERED = 0, /**< |change|^2 / |u - median|^2, every twelve steps. */
    BURNISH_STOP_PAPER = 1     /**< |change|^2 / |u|^2, after each step. */
} burnish_stop_rule;

typedef struct burnish_diffusivity_settings {
    double p;               /**< The order imitated, in (0, 1]. */
    int q;                  /**< The order solved, 1 or 2. */
    int curvature_exponent; /**< Non-zero replaces `p` by the per-pixel p(D). Needs q = 2. */
    double fidelity;        /**< Lambda; 0 derives it from sigma. */
    double penalty;         /**< Gamma; 0 derives it from the fidelity. */
    double tolerance;       /**< Of the stop rule; 0 runs `max_iterations`, negative derives it. */
    int max_iterations;
    burnish_stop_rule stop_rule;
    const burnish_image *initial; /**< Where the iteration starts; NULL is the input. */
    const burnish_image *guide;   /**< Fixes the controller from this image, or NULL. */
    BURNISH_ADDED(const burnish_image *, levels); /**< See "Uneven noise", or NULL. */
    /** Non-zero lets the detail around each pixel scale alpha, as `levels` does. A derived
     *  fidelity then depends on sigma alone. Needs sigma. */
    BURNISH_ADDED(int, local);
    uint64_t reserved[6];
} burnish_diffusivity_settings;

BURNISH_API void burnish_diffusivity_defaults(burnish_diffusivity_settings *settings);

/** Replace each "derive it" by the value that a call would use. */
BURNISH_API burnish_status burnish_diffusivity_resolve(burnish_diffusivity_settings *settings,
                                                       const burnish_image *input, double sigma);

/** Minimise sum alpha / q |grad u|^q + fidelity / 2 (u - input)^2, alpha = |grad u|^(p - q),
 *  by split Bregman. `sigma` may be 0 when the fidelity is given and `p` is fixed.
 *  Levels multiply alpha by level^(2 - p), which acts as a lower fidelity and keeps the mean. */
BURNISH_API burnish_status burnish_diffusivity(const burnish_image *input,
                                               const burnish_image *output, double sigma,
                                               const burnish_diffusivity_settings *settings,
                                               const burnish_context *context,
                                               burnish_report *report);

/* ---- Multi-quadratic dynamic programming ----------------------------------------------- */

/** g(t) = min over i of curvatures[i] * t^2 + offsets[i]. A curvature may be 0 or INFINITY. */
typedef struct burnish_edge_potential {
    const double *curvatures, *offsets;
    size_t count;
} burnish_edge_potential;

/** A potential that the library chose. */
typedef struct burnish_derived_potential {
    double curvatures[16], offsets[16];
    size_t count;
} burnish_derived_potential;

typedef enum burnish_solver {
    BURNISH_SOLVER_AUTO = 0,         /**< SPLIT if a potential is given, else REWEIGHTED. */
    BURNISH_SOLVER_TREE = 1,         /**< One pass over rows and one over columns. */
    BURNISH_SOLVER_GAUSS_SEIDEL = 2, /**< Exact sweeps, from `initial` or from TREE. */
    BURNISH_SOLVER_SPLIT = 3,        /**< The lowest energy. */
    BURNISH_SOLVER_REWEIGHTED = 4    /**< The fastest, and the best on photographs. */
} burnish_solver;

typedef enum burnish_direction {
    BURNISH_ROWS_AND_COLUMNS = 0,
    BURNISH_ROWS = 1,
    BURNISH_COLUMNS = 2
} burnish_direction;

typedef struct burnish_multiquadratic_settings {
    const burnish_edge_potential *potential; /**< NULL derives it from sigma and the image. */
    burnish_solver solver;
    burnish_direction direction;        /**< Of the sweeps. */
    int max_iterations;                 /**< The cap on sweeps; 0 is the solver's own. */
    int split_steps;                    /**< The steps of SPLIT before its sweeps. */
    const burnish_image *initial;       /**< Where an iterative solver starts, or NULL. */
    const burnish_image *weights;       /**< Of each sample of a signal, or NULL. */
    burnish_derived_potential *derived; /**< Receives the derived potential, unless NULL. */
    uint64_t reserved[8];
} burnish_multiquadratic_settings;

BURNISH_API void burnish_multiquadratic_defaults(burnish_multiquadratic_settings *settings);

/** Minimise sum (x - input)^2 + the sum of g(x - x') over neighbours. An image of one row or one
 *  column is a signal, and is solved exactly whatever the solver. `sigma` may be 0 when the
 *  potential is given. */
BURNISH_API burnish_status burnish_multiquadratic(const burnish_image *input,
                                                  const burnish_image *output, double sigma,
                                                  const burnish_multiquadratic_settings *settings,
                                                  const burnish_context *context,
                                                  burnish_report *report);

/** Minimise sum (x - signal)^2 + sum g(x[i+1] - x[i]) exactly. `out` may alias `signal`. */
BURNISH_API burnish_status burnish_multiquadratic_chain(const double *signal, size_t length,
                                                        const burnish_edge_potential *potential,
                                                        double *out);

/** The lower envelope of curvatures[i] * (x - centers[i])^2 + offsets[i]. From left to right it
 *  consists of the `*length` quadratics in `indices`, which meet at `*length - 1` breakpoints.
 *  Both arrays need room for 2 * count - 1 entries. No value may exceed 1e70. */
BURNISH_API burnish_status burnish_lower_envelope(const double *curvatures, const double *centers,
                                                  const double *offsets, size_t count,
                                                  size_t *indices, double *breakpoints,
                                                  size_t *length);

/* ---- Impulse noise and inpainting ------------------------------------------------------ */

typedef enum burnish_regularizer {
    BURNISH_REGULARIZER_STEERED = 0, /**< Second order, along edges. The best and the fastest. */
    BURNISH_REGULARIZER_SQRT = 1,    /**< sqrt(t^2 + beta) of each difference t. */
    BURNISH_REGULARIZER_POWER = 2,   /**< |t|^power */
    BURNISH_REGULARIZER_ABS = 3,     /**< |t| */
    BURNISH_REGULARIZER_TV = 4       /**< Isotropic total variation. */
} burnish_regularizer;

typedef enum burnish_impulse_noise {
    BURNISH_SALT_AND_PEPPER = 0, /**< Impulses take the lowest or the highest value. */
    BURNISH_RANDOM_IMPULSE = 1   /**< Impulses take any value. */
} burnish_impulse_noise;

typedef struct burnish_impulse_settings {
    burnish_regularizer regularizer;
    burnish_impulse_noise noise;
    const burnish_image *mask;    /**< BURNISH_UINT8, non-zero where missing; NULL detects. */
    const burnish_image *flagged; /**< BURNISH_UINT8, receives the mask used; or NULL. */
    const burnish_image *initial; /**< Where the missing pixels start, or NULL. */

    /* The rest do not apply to STEERED. */
    double beta;              /**< 0 is 100 for known values that span 255, and so in proportion. */
    double power;             /**< In (1, 2]. */
    double noisy_edge_weight; /**< Of an edge between two missing pixels, beside 1 for others. */
    double fidelity;          /**< With TV, above 0 removes Gaussian noise and detects nothing. */
    double tolerance;         /**< Stop when cycles gain less than this share of the energy. */
    int max_iterations;       /**< The cap on cycles. */
    int levels;               /**< Block sizes, the single pixel included; 0 suits the gaps. */
    uint64_t reserved[8];
} burnish_impulse_settings;

BURNISH_API void burnish_impulse_defaults(burnish_impulse_settings *settings);

/** Find impulses, or take a mask, and fill those pixels from the others, which are copied
 *  exactly. Masked pixels may hold NaN. Give a mask `channel_stride` 0 to share one plane. */
BURNISH_API burnish_status burnish_impulse(const burnish_image *input, const burnish_image *output,
                                           const burnish_impulse_settings *settings,
                                           const burnish_context *context, burnish_report *report);

/** The adaptive median filter, with windows of up to `max_window` pixels a side: an odd number
 *  from 3 to 255, usually 39. */
BURNISH_API burnish_status burnish_adaptive_median(const burnish_image *input,
                                                   const burnish_image *output, int max_window,
                                                   const burnish_context *context);

/* ---- The non-local estimate ------------------------------------------------------------ */

typedef struct burnish_non_local_settings {
    int passes; /**< 2, or up to 64 for the progressive form. */

    /* Of the passes after the first. 0 derives each from `detail`. */
    int patch_size;    /**< 2 to 16. */
    int group_size;    /**< 2 to 128. */
    int search_radius; /**< 2 to 32. */
    int step;          /**< Between reference patches; at most `patch_size` is used. */

    int trust_sigma; /**< Non-zero applies all of sigma even where the noise looks weaker. */
    double detail;   /**< Fine detail over noise; 0 measures it. */
    const burnish_image *initial; /**< An estimate that stands in for the first pass, or NULL. */
    BURNISH_ADDED(const burnish_image *, levels); /**< See "Uneven noise", or NULL. */
    uint64_t reserved[7];
} burnish_non_local_settings;

BURNISH_API void burnish_non_local_defaults(burnish_non_local_settings *settings);

/** Replace each 0 by the value that a call would use. */
BURNISH_API burnish_status burnish_non_local_resolve(burnish_non_local_settings *settings,
                                                     const burnish_image *input, double sigma);

/** Remove white Gaussian noise of `sigma` > 0 by ridge regression within groups of similar
 *  patches. The reported energy is sum (estimate - input)^2 after each pass. */
BURNISH_API burnish_status burnish_non_local(const burnish_image *input,
                                             const burnish_image *output, double sigma,
                                             const burnish_non_local_settings *settings,
                                             const burnish_context *context,
                                             burnish_report *report);

/* ---- Patch ordering -------------------------------------------------------------------- */

typedef struct burnish_order_patches_settings {
    int patch_size;     /**< Odd, 3 to 15. */
    int window;         /**< The side of the search window; odd. */
    int tile_size;      /**< The limit on a tile's side: a multiple of 16, at most 512. */
    double temperature; /**< The odds of a patch are exp(-distance^2 / this); may be INFINITY. */
    uint64_t seed;
    uint64_t reserved[8];
} burnish_order_patches_settings;

BURNISH_API void burnish_order_patches_defaults(burnish_order_patches_settings *settings);

/** Tour the patches of each tile in turn, stepping to one of the two nearest unvisited ones.
 *  `order` receives height * width centers, each as row * width + column. */
BURNISH_API burnish_status burnish_order_patches(const burnish_image *guide, size_t *order,
                                                 const burnish_order_patches_settings *settings,
                                                 const burnish_context *context);

/** A data term of the caller's own, such as |H x - y|^2 / 2. It runs on the calling thread, and
 *  writes its value and its gradient at `estimate`. Both arrays are gapless
 *  [channel][row][column], in the caller's units. Return non-zero to cancel. */
typedef int (*burnish_misfit)(const float *estimate, float *gradient, double *value, void *user);

/** The parameters are for intensities that run from 0 at `low` to 1 at `high`. */
typedef struct burnish_patch_ordering_settings {
    int patch_size, window, tile_size; /**< As for `burnish_order_patches`. */
    uint64_t seed;
    int rounds;         /**< Each orders the last one's result. */
    int max_iterations; /**< Of L-BFGS, in each round. */
    double tolerance;   /**< Stop once a step's root mean square is below this share of sigma. */
    double low, high;   /**< Equal values take the range of the input. */
    double edge_factor; /**< Gamma of eq. 6. */

    /* A negative value derives each of these from sigma. */
    double strength;       /**< Mu times the pixels in a patch. */
    double edge_threshold; /**< Of eq. 7. */
    double max_weight;     /**< Of eq. 4. */
    double range_penalty;  /**< c of eq. 13. Derived, it is 1 if a range is given and else 0. */
    double blend;          /**< The share of the starting image in the result. */

    const double *round_strengths; /**< One for each round in place of `strength`, or NULL. */
    const burnish_image *initial;  /**< NULL starts from the progressive non-local estimate. */
    burnish_misfit misfit; /**< Replaces |x - input|^2 / 2, and makes `input` the default start. */
    void *user;            /**< Passed to `misfit`. */
    /** See "Uneven noise", or NULL. It divides `max_weight`, multiplies `edge_threshold`, and
     *  its square divides the data term and the range penalty, unless there is a `misfit`. */
    BURNISH_ADDED(const burnish_image *, levels);
    uint64_t reserved[7];
} burnish_patch_ordering_settings;

BURNISH_API void burnish_patch_ordering_defaults(burnish_patch_ordering_settings *settings);

/** Replace each derived value by the one that a call would use. */
BURNISH_API burnish_status burnish_patch_ordering_resolve(burnish_patch_ordering_settings *settings,
                                                          const burnish_image *input, double sigma);

/** Minimise |x - input|^2 / 2 plus the roughness of x along a tour of the starting image's
 *  patches. `sigma` is that of the noise, and above 0. */
BURNISH_API burnish_status burnish_patch_ordering(const burnish_image *input,
                                                  const burnish_image *output, double sigma,
                                                  const burnish_patch_ordering_settings *settings,
                                                  const burnish_context *context,
                                                  burnish_report *report);

/* ---- Unknown noise --------------------------------------------------------------------- */

typedef enum burnish_noise_kind {
    BURNISH_NOISE_AUTO = 0, /**< Only as a request: find out. */
    BURNISH_NOISE_GAUSSIAN = 1,
    BURNISH_NOISE_CORRELATED = 2,
    BURNISH_NOISE_POISSON = 3,
    BURNISH_NOISE_SALT_AND_PEPPER = 4,
    BURNISH_NOISE_RANDOM_IMPULSE = 5,
    BURNISH_NOISE_SPECKLE = 6,
    BURNISH_NOISE_JPEG = 7,
    BURNISH_NOISE_RICIAN = 8
} burnish_noise_kind;

/** Numbers by rows. A table of no rows is absent. */
typedef struct burnish_table {
    const double *values;
    size_t rows, columns;
} burnish_table;

/** A table for each channel, or one for all, or none. */
typedef struct burnish_tables {
    const burnish_table *tables;
    size_t count;
} burnish_tables;

/** The fields are those of Python's `burnish.Noise`, which the manual describes. To write one
 *  yourself, zero it and set `kind` and the parts that the noise has. */
typedef struct burnish_noise {
    burnish_noise_kind kind;
    double sigma;
    burnish_table channel_sigmas; /**< One row. */
    double density, outliers;
    double gain, offset, read_noise; /**< A gain of 0 means 1. */
    double looks;
    int amplitude, mosaic;
    double gamma;               /**< 0 means 1. */
    double clipping[2];         /**< Low and high, which may be infinite. Equal values mean none. */
    burnish_tables spectrum;    /**< One row each. */
    burnish_tables curves;      /**< Rows of (value, sigma). */
    burnish_tables correlation; /**< Over frequencies down and across. */
    burnish_table level_map;
    burnish_table quantization; /**< Rows of 64 steps, luminance first. */
    int block_origin[2];
    void *storage; /**< Of the tables, if the library made them. */
    uint64_t reserved[8];
} burnish_noise;

/** Find the simplest description of an image's noise, or the best one of the kind `wanted`.
 *  Release it with `burnish_noise_release`, which is safe after an error too. */
BURNISH_API burnish_status burnish_estimate_noise(const burnish_image *input,
                                                  burnish_noise_kind wanted, burnish_noise *found,
                                                  const burnish_context *context);

BURNISH_API void burnish_noise_release(burnish_noise *noise);

typedef enum burnish_quality {
    BURNISH_BALANCED = 0,
    BURNISH_FAST = 1,
    BURNISH_BEST = 2
} burnish_quality;

typedef struct burnish_denoise_settings {
    burnish_quality quality;
    double strength; /**< Multiplies the level of the noise. */
    /** The level of white noise, Gaussian or Rician, or beneath impulses. Negative measures it. */
    double sigma;
    burnish_noise_kind kind;    /**< What to look for. */
    const burnish_noise *noise; /**< Takes the place of `sigma` and `kind`, unless NULL. */
    /** Non-zero keeps the sum over any region wider than a few pixels, with its noise. */
    BURNISH_ADDED(int, keep_flux);
    uint64_t reserved[7];
} burnish_denoise_settings;

BURNISH_API void burnish_denoise_defaults(burnish_denoise_settings *settings);

/** Measure the noise and remove it. This is Python's `burnish.denoise` for one plane without gaps,
 *  and gives the same pixels. */
BURNISH_API burnish_status burnish_denoise(const burnish_image *input, const burnish_image *output,
                                           const burnish_denoise_settings *settings,
                                           const burnish_context *context);

/* ---- Volumes and video ----------------------------------------------------------------- */

/** Planes that resemble their neighbours, along z or time. An image is a volume of depth 1, and
 *  gives the same result either way. */
typedef struct burnish_volume {
    void *data; /**< Plane 0, row 0, column 0, channel 0. */
    burnish_type type;
    size_t height, width, channels;
    ptrdiff_t row_stride, column_stride, channel_stride;
    size_t depth; /**< Times the height, at most BURNISH_MAX_SIDE. */
    ptrdiff_t plane_stride;
} burnish_volume;

/** The view of a gapless buffer of planes, each with interleaved channels. */
BURNISH_API burnish_volume burnish_volume_packed(const void *data, burnish_type type, size_t depth,
                                                 size_t height, size_t width, size_t channels);

/** How the planes are related. Zero it, or pass NULL, to treat depth like the other two axes. */
typedef struct burnish_depth_settings {
    /** What a step between planes counts for beside one within a plane, up to 16; 0 means 1.
     *  Less suits thick slices. Diffusivity uses it, and the non-local estimate for its defaults.
     */
    double weight;

    /* Of the non-local estimate. */
    int follow_motion; /**< Non-zero lets patches and the search move with the scene. */
    int patch_depth;   /**< 1 to 4 planes; 0 derives it from `weight` and `follow_motion`. */
    int search_depth;  /**< 1 to 6 planes on either side; 0 derives it. */
    int slab_depth;    /**< The planes worked at a time, which sets the memory; 0 derives it. */

    /* These stand in for the images in a method's settings, which must be NULL. */
    const burnish_volume *initial, *guide, *levels, *mask, *flagged;
    uint64_t reserved[8];
} burnish_depth_settings;

/* Each is the function of the same name without `_volume`, in three dimensions. */

BURNISH_API burnish_status burnish_diffusivity_resolve_volume(
    burnish_diffusivity_settings *settings, const burnish_depth_settings *depth,
    const burnish_volume *input, double sigma);

BURNISH_API burnish_status burnish_diffusivity_volume(const burnish_volume *input,
                                                      const burnish_volume *output, double sigma,
                                                      const burnish_diffusivity_settings *settings,
                                                      const burnish_depth_settings *depth,
                                                      const burnish_context *context,
                                                      burnish_report *report);

/** BURNISH_ROWS and BURNISH_COLUMNS leave out the sweeps along depth, but not its edges. */
BURNISH_API burnish_status burnish_multiquadratic_volume(
    const burnish_volume *input, const burnish_volume *output, double sigma,
    const burnish_multiquadratic_settings *settings, const burnish_depth_settings *depth,
    const burnish_context *context, burnish_report *report);

/** A mask may cover whole planes. STEERED measures how alike the planes are by itself. */
BURNISH_API burnish_status burnish_impulse_volume(const burnish_volume *input,
                                                  const burnish_volume *output,
                                                  const burnish_impulse_settings *settings,
                                                  const burnish_depth_settings *depth,
                                                  const burnish_context *context,
                                                  burnish_report *report);

BURNISH_API burnish_status burnish_non_local_resolve_volume(burnish_non_local_settings *settings,
                                                            const burnish_depth_settings *depth,
                                                            const burnish_volume *input,
                                                            double sigma);

/** A patch holds at most 256 samples, so a wide one is made thinner, and the search radius counts
 *  as 16 at most. */
BURNISH_API burnish_status burnish_non_local_volume(const burnish_volume *input,
                                                    const burnish_volume *output, double sigma,
                                                    const burnish_non_local_settings *settings,
                                                    const burnish_depth_settings *depth,
                                                    const burnish_context *context,
                                                    burnish_report *report);

#ifdef __cplusplus
}
#endif

#endif
