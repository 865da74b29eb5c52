#include "noise/tracks.h"

enum { MOST_PIXELS = 256, LONG_TRACK = 5, FEWEST_TELLING = 3, RUN = 256 };
/* The light beside the brightest two pixels across a line, over the light in them. The tracks in a
 * thick CCD give 0.1, and a line 2 pixels wide at half its height gives 0.25 or more. */
static const double THIN = 0.3;
static const double TRACK_SPILL = 0.18;
/* The light beside the one brightest pixel, for a track too short to tell from a star by its
 * shape. A star one pixel wide gives 0.3. */
static const double SHORT_SPILL = 0.2;
static const double WIDEST_WOBBLE = 0.6; /* Of a straight track, in pixels. */
static const double UNEVEN = 0.12;       /* The spread of its heights, over their mean. */
static const double SPILLED_SIGMAS = 3;

typedef struct {
    ptrdiff_t y, x;
    double height, sigma, roughness;
    double pair, beside_pair, beside; /* The light across it. */
} track_pixel;

typedef struct {
    const outlier_search *search;
    const curve *noise;
    uint8_t *is_visited;
    track_pixel pixels[MOST_PIXELS];
    ptrdiff_t count; /* It may pass the room for them. */
} tracing;

static bool is_inside(const outlier_search *search, ptrdiff_t y, ptrdiff_t x) {
    return y >= 0 && y < search->height && x >= 0 && x < search->width;
}

/* A track and its spill cover up to half of the 5 x 5 pixels around, so this is their lower third,
 * which in flat noise lies 0.4 sigma low. Returns false beside a gap. */
static bool measure_ground(const tracing *trace, track_pixel *pixel) {
    const outlier_search *const search = trace->search;
    double around[25];
    FOR (i, 25) around[i] = value_at(search, pixel->y + i / 5 - 2, pixel->x + i % 5 - 2);
    if (isnan(mean_of(around, 25))) return false;
    const double value = around[12];
    burnish_sort(around, 25);
    const double level = search->levels ? search->levels[pixel->y * search->width + pixel->x] : 1;
    pixel->sigma =
        level * burnish_reach(trace->noise, around[8], search->faintest) / OUTLIER_SIGMAS;
    pixel->height = value - around[8] - 0.4 * pixel->sigma;
    pixel->roughness = around[11] - around[1];
    return true;
}

/* Measures across whichever axis shows it thinner. */
static bool is_thin(const tracing *trace, track_pixel *pixel) {
    if (!measure_ground(trace, pixel) || pixel->height < OUTLIER_SIGMAS * pixel->sigma)
        return false;
    const double ground = value_at(trace->search, pixel->y, pixel->x) - pixel->height;
    double least = INFINITY;
    pixel->beside = INFINITY;
    FOR (down, 2) {
        double line[5];
        FOR (i, 5)
            line[i] = value_at(trace->search, pixel->y + (i - 2) * down,
                               pixel->x + (i - 2) * (1 - down)) -
                      ground;
        const ptrdiff_t first = line[1] > line[3] ? 1 : 2;
        const double pair = line[first] + line[first + 1];
        const double beside_pair = fabs(line[first - 1]) + fabs(line[first + 2]);
        pixel->beside = fmin(pixel->beside, fabs(line[1]) + fabs(line[3]));
        if (!(pair > 0 && beside_pair / pair < least)) continue;
        least = beside_pair / pair;
        pixel->pair = pair;
        pixel->beside_pair = beside_pair;
    }
    return least < THIN;
}

static void visit(tracing *trace, ptrdiff_t y, ptrdiff_t x) {
    if (!is_inside(trace->search, y, x)) return;
    uint8_t *const is_visited = trace->is_visited + y * trace->search->width + x;
    track_pixel pixel = {y, x};
    if (*is_visited) return;
    *is_visited = true;
    if (!is_thin(trace, &pixel)) return;
    if (trace->count < MOST_PIXELS) trace->pixels[trace->count] = pixel;
    trace->count++;
}

static void trace_from(tracing *trace, ptrdiff_t y, ptrdiff_t x) {
    trace->count = 0;
    visit(trace, y, x);
    for (ptrdiff_t next = 0; next < MIN(trace->count, MOST_PIXELS); next++)
        FOR (i, 9)
            visit(trace, trace->pixels[next].y + i / 3 - 1, trace->pixels[next].x + i % 3 - 1);
}

typedef struct {
    double length, wobble; /* From the light's second moments, along and across it. */
    double spill, short_spill, roughness, unevenness, peak_sigmas;
} track_shape;

static track_shape shape_of(const tracing *trace) {
    running_mean down = {0}, across = {0};
    FOR (i, trace->count) {
        add_to_mean(&down, (double)trace->pixels[i].y, trace->pixels[i].height);
        add_to_mean(&across, (double)trace->pixels[i].x, trace->pixels[i].height);
    }
    double yy = 0, xx = 0, xy = 0;
    double light = 0, squares = 0, variance = 0, pairs = 0;
    track_shape shape = {0};
    FOR (i, trace->count) {
        const track_pixel *const pixel = trace->pixels + i;
        const double y = (double)pixel->y - mean_so_far(down);
        const double x = (double)pixel->x - mean_so_far(across);
        yy += pixel->height * y * y;
        xx += pixel->height * x * x;
        xy += pixel->height * x * y;
        light += pixel->height;
        squares += squared(pixel->height);
        variance += squared(pixel->sigma);
        pairs += pixel->pair;
        shape.spill += pixel->beside_pair;
        shape.short_spill += pixel->beside;
        shape.roughness += pixel->roughness;
        shape.peak_sigmas = fmax(shape.peak_sigmas, pixel->height / pixel->sigma);
    }
    const double count = (double)trace->count;
    const double apart = hypot(yy - xx, 2 * xy);
    shape.length = sqrt(6 * (yy + xx + apart) / light + 1);
    shape.wobble = sqrt(fmax(yy + xx - apart, 0) / (2 * light));
    shape.spill /= pairs;
    shape.short_spill = (shape.short_spill + sqrt(variance)) / light;
    shape.roughness /= light;
    shape.unevenness = sqrt(fmax(count * (squares - 4 * variance) / squared(light) - 1, 0));
    return shape;
}

static bool is_track(const track_shape *shape, double least_sigmas) {
    const bool is_sharp = shape->short_spill < SHORT_SPILL ||
                          (shape->length >= LONG_TRACK && shape->spill < TRACK_SPILL);
    return is_sharp && shape->roughness < TRACK_SPILL && shape->peak_sigmas >= least_sigmas;
}

/* Charge spills into the neighbors, but less of it than the track holds. */
static void mark(const tracing *trace, const track_pixel *pixel, uint8_t *mask) {
    const outlier_search *const search = trace->search;
    FOR (i, 9) {
        track_pixel other = {pixel->y + i / 3 - 1, pixel->x + i % 3 - 1};
        if (!is_inside(search, other.y, other.x) || !measure_ground(trace, &other)) continue;
        const double least = fmax(SPILLED_SIGMAS * other.sigma, 2 * other.roughness);
        mask[other.y * search->width + other.x] |= i == 4 || other.height > least;
    }
}

/* How far each pixel of a run stands above those two steps away, on the axis where that is most. */
static bool has_ridge(const outlier_search *search, ptrdiff_t y, ptrdiff_t first, ptrdiff_t count,
                      float least, float *restrict heights) {
    const float *const row = search->values + y * search->width;
    const float *const above = search->values + reflect(y - 2, search->height) * search->width;
    const float *const below = search->values + reflect(y + 2, search->height) * search->width;
    float line[RUN + 4];
    memcpy(line + 2, row + first, (size_t)count * sizeof *line);
    FOR (i, 2) {
        line[i] = row[reflect(first + i - 2, search->width)];
        line[count + 2 + i] = row[reflect(first + count + i, search->width)];
    }
    int found = 0;
    FOR (x, count) {
        const float across = MAX(line[x], line[x + 4]);
        const float down = MAX(above[first + x], below[first + x]);
        heights[x] = line[x + 2] - MIN(across, down);
        found |= heights[x] > least;
    }
    return found;
}

/* Whether a pixel falls off within two steps as a track does. That spares most the measuring. */
static bool is_steep(const outlier_search *search, ptrdiff_t y, ptrdiff_t x, double height) {
    const double value = value_at(search, y, x);
    const double across = MIN(value_at(search, y, x - 1), value_at(search, y, x + 1));
    const double down = MIN(value_at(search, y - 1, x), value_at(search, y + 1, x));
    return value - MIN(across, down) > 0.7 * height;
}

static void judge(const tracing *trace, double least_sigmas, track_count *found, uint8_t *mask) {
    if (trace->count < 2) return; /* Lone pixels have a test of their own. */
    const track_shape shape = trace->count <= MOST_PIXELS ? shape_of(trace) : (track_shape){0};
    if (!is_track(&shape, least_sigmas)) {
        found->others += trace->count;
        return;
    }
    FOR (i, trace->count) mark(trace, trace->pixels + i, mask);
    if (trace->count < FEWEST_TELLING) return;
    if (shape.wobble < WIDEST_WOBBLE && shape.unevenness > UNEVEN) found->telling += trace->count;
    else found->others += trace->count;
}

track_count burnish_mark_tracks(call_scope *scope, const outlier_search *search, const curve *noise,
                                double least_sigmas, ptrdiff_t most_others, uint8_t *mask) {
    const memory_mark start = scope->memory;
    tracing *const trace = TAKE(scope, tracing, 1);
    trace->search = search;
    trace->noise = noise;
    trace->is_visited = ZEROS(scope, uint8_t, search->height * search->width);
    const double least = 0.7 * least_sigmas * MAX(search->sigma, search->faintest);
    track_count found = {0};
    float heights[RUN];
    for (ptrdiff_t y = 0; y < search->height && found.others - found.telling <= most_others; y++)
        for (ptrdiff_t first = 0; first < search->width; first += RUN) {
            const ptrdiff_t count = MIN(RUN, search->width - first);
            if (!has_ridge(search, y, first, count, (float)least, heights)) continue;
            FOR (i, count) {
                const ptrdiff_t x = first + i;
                if (!(heights[i] > least) || trace->is_visited[y * search->width + x] ||
                    !is_steep(search, y, x, heights[i]))
                    continue;
                trace_from(trace, y, x);
                judge(trace, least_sigmas, &found, mask);
            }
        }
    burnish_release_to(scope, start);
    return found;
}
