/* The two-loop recursion runs on the dot products of the stored vectors, not on the vectors, so
 * an iteration reads each of them twice however long the history is. */
#include "ordering/lbfgs.h"

#include "ordering/kernels.h"

enum { HISTORY = 4, STORED = 2 * HISTORY, CHUNK = 2048, CHUNKS_A_TASK = 16, MAX_TRIALS = 24 };

/* The dot products of the stored vectors with the gradient and with the newest change in it. */
typedef struct {
    double gradient[STORED], change[STORED], gradient_norm, step_norm;
} products;

typedef struct {
    const ordering_kernels *kernels;
    team *crew;
    ptrdiff_t size, tasks;
    float *x, *trial, *gradient, *trial_gradient;
    float
        *stored[STORED]; /* Steps at even places, changes of gradient at odd ones, oldest first. */
    int pairs;
    double step_change[HISTORY][HISTORY], change_change[HISTORY][HISTORY];
    products *partial, total;
    float factors[STORED + 2]; /* Of the next trial: on `stored`, then the gradient, then x. */
} solver;

static burnish_status make_trial(void *job, ptrdiff_t index, worker *self) {
    (void)self;
    const solver *const s = job;
    const float *vectors[STORED + 2];
    for (int i = 0; i < 2 * s->pairs; i++) vectors[i] = s->stored[i];
    vectors[2 * s->pairs] = s->gradient;
    vectors[2 * s->pairs + 1] = s->x;
    const ptrdiff_t first = index * CHUNK * CHUNKS_A_TASK;
    s->kernels->combine(s->trial, vectors, s->factors, 2 * s->pairs + 2, first,
                        MIN(CHUNK * CHUNKS_A_TASK, s->size - first));
    return BURNISH_OK;
}

/* The trial has been accepted, and swapped with x. */
static burnish_status record_pair(void *job, ptrdiff_t index, worker *self) {
    (void)self;
    const solver *const s = job;
    const ordering_kernels *const k = s->kernels;
    products sums = {{0}};
    const ptrdiff_t end = MIN((index + 1) * CHUNK * CHUNKS_A_TASK, s->size);
    for (ptrdiff_t at = index * CHUNK * CHUNKS_A_TASK; at < end; at += CHUNK) {
        const ptrdiff_t count = MIN(CHUNK, end - at);
        sums.gradient_norm += k->dot(s->gradient + at, s->gradient + at, count);
        if (!s->pairs) continue;
        float *const step = s->stored[2 * s->pairs - 2], *const change =
                                                             s->stored[2 * s->pairs - 1];
        const float difference[] = {1, -1};
        k->combine(step, (const float *[]){s->x, s->trial}, difference, 2, at, count);
        k->combine(change, (const float *[]){s->gradient, s->trial_gradient}, difference, 2, at,
                   count);
        sums.step_norm += k->dot(step + at, step + at, count);
        for (int i = 0; i < 2 * s->pairs; i++) {
            sums.gradient[i] += k->dot(s->stored[i] + at, s->gradient + at, count);
            sums.change[i] += k->dot(s->stored[i] + at, change + at, count);
        }
    }
    s->partial[index] = sums;
    return BURNISH_OK;
}

static burnish_status measure(solver *s) {
    const burnish_status status = burnish_parallel(s->crew, record_pair, s, s->tasks, 0);
    s->total = (products){{0}};
    for (ptrdiff_t t = 0; status == BURNISH_OK && t < s->tasks; t++) {
        s->total.gradient_norm += s->partial[t].gradient_norm;
        s->total.step_norm += s->partial[t].step_norm;
        for (int i = 0; i < 2 * s->pairs; i++) {
            s->total.gradient[i] += s->partial[t].gradient[i];
            s->total.change[i] += s->partial[t].change[i];
        }
    }
    for (int i = 0, newest = s->pairs - 1; i <= newest; i++) {
        s->step_change[i][newest] = s->total.change[2 * i];
        s->change_change[i][newest] = s->change_change[newest][i] = s->total.change[2 * i + 1];
    }
    return status;
}

static void swap(float **a, float **b) {
    float *const held = *a;
    *a = *b;
    *b = held;
}

static void make_room_for_pair(solver *s) {
    if (s->pairs < HISTORY) {
        s->pairs++;
        return;
    }
    for (int i = 0; i < STORED - 2; i++) swap(&s->stored[i], &s->stored[i + 2]);
    for (int i = 1; i < HISTORY; i++) {
        for (int j = 1; j < HISTORY; j++) {
            s->step_change[i - 1][j - 1] = s->step_change[i][j];
            s->change_change[i - 1][j - 1] = s->change_change[i][j];
        }
    }
}

/* The direction, as factors on the stored vectors and the gradient. Returns its slope. */
static double choose_direction(const solver *s, double gamma, double direction[STORED + 1]) {
    const int n = s->pairs;
    double alpha[HISTORY];
    for (int i = n - 1; i >= 0; i--) {
        double sum = s->total.gradient[2 * i];
        for (int j = i + 1; j < n; j++) sum -= alpha[j] * s->step_change[i][j];
        alpha[i] = sum / s->step_change[i][i];
    }
    double slope = -gamma * s->total.gradient_norm;
    for (int i = 0; i < n; i++) {
        double sum = gamma * s->total.gradient[2 * i + 1];
        for (int j = 0; j < n; j++) sum -= gamma * alpha[j] * s->change_change[i][j];
        for (int j = 0; j < i; j++) sum -= direction[2 * j] * s->step_change[j][i];
        direction[2 * i] = sum / s->step_change[i][i] - alpha[i];
        direction[2 * i + 1] = gamma * alpha[i];
        slope += direction[2 * i] * s->total.gradient[2 * i] +
                 direction[2 * i + 1] * s->total.gradient[2 * i + 1];
    }
    direction[2 * n] = -gamma;
    return slope;
}

/* Backtrack until the energy falls. `*moved` is false if rounding hides any further fall. */
static burnish_status search_line(solver *s, const minimization *problem, double gamma,
                                  double share, double *energy, bool *moved) {
    double direction[STORED + 1], length = 1, tried;
    const double slope = choose_direction(s, gamma, direction);
    burnish_status status = BURNISH_OK;
    *moved = false;
    for (int trial = 0; trial < MAX_TRIALS && slope < 0 && !*moved; trial++) {
        for (int i = 0; i <= 2 * s->pairs; i++) s->factors[i] = (float)(length * direction[i]);
        s->factors[2 * s->pairs + 1] = 1;
        TRY(burnish_parallel(s->crew, make_trial, s, s->tasks, 0));
        TRY(problem->evaluate(problem->objective, s->trial, s->trial_gradient, &tried,
                              trial ? 0 : share));
        *moved = isfinite(tried) && tried < *energy + 1e-4 * length * slope;
        if (*moved) *energy = tried;
        else if (-length * slope < 1e-10 * fabs(*energy)) break;
        const double vertex = -slope * length / (2 * (tried - *energy - slope * length));
        length *= vertex > 0.1 ? MIN(vertex, 0.5) : 0.1;
    }
cleanup:
    return status;
}

burnish_status burnish_lbfgs(const minimization *problem, float *x, team *crew, double share,
                             burnish_report *report) {
    solver s = {PICK_KERNELS(burnish_ordering_kernels, burnish_team_isa(crew)), crew,
                pad_to_lanes(problem->size)};
    s.tasks = ceil_div(s.size, CHUNK * CHUNKS_A_TASK);
    float *room = NULL;
    bool converged = false;
    burnish_status status;
    TRY_ALLOCATE(s.partial, s.tasks);
    const ptrdiff_t pitch = s.size + 5 * MAX_LANES; /* Keeps the vectors on different cache sets. */
    TRY_ALLOCATE(room, (STORED + 3) * pitch);
    for (int i = 0; i < STORED + 3; i++)
        memset(room + i * pitch + s.size - MAX_LANES, 0, sizeof(float[MAX_LANES]));
    for (int i = 0; i < STORED; i++) s.stored[i] = room + (i + 3) * pitch;
    s.x = x, s.trial = room, s.gradient = room + pitch, s.trial_gradient = room + 2 * pitch;

    double energy;
    TRY(problem->evaluate(problem->objective, s.x, s.gradient, &energy, 0));
    TRY(measure(&s));
    TRY(isfinite(energy + s.total.gradient_norm) ? BURNISH_OK : BURNISH_ERROR_NOT_FINITE);
    double gamma =
        problem->first_step * sqrt((double)problem->size / (s.total.gradient_norm + 1e-30));
    for (int iteration = 0; iteration < problem->max_iterations && !converged; iteration++) {
        bool moved;
        TRY(search_line(&s, problem, gamma, share / problem->max_iterations, &energy, &moved));
        if (!moved) {
            converged = !s.pairs; /* Otherwise try once more, straight downhill. */
            s.pairs = 0;
            continue;
        }
        swap(&s.x, &s.trial);
        swap(&s.gradient, &s.trial_gradient);
        make_room_for_pair(&s);
        TRY(measure(&s));
        report_step(report, energy / problem->scale / problem->scale);
        const int newest = s.pairs - 1;
        const double curvature = s.step_change[newest][newest] / s.change_change[newest][newest];
        if (is_positive(curvature)) gamma = curvature;
        else s.pairs = 0;
        converged = s.pairs == HISTORY &&
                    sqrt(s.total.step_norm / (double)problem->size) < problem->tolerance;
    }
    if (s.x != x) memcpy(x, s.x, (size_t)s.size * sizeof *x);
    if (report) report->converged = converged;
cleanup:
    burnish_free(room);
    burnish_free(s.partial);
    return status;
}
