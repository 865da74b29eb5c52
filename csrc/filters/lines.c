/* Maps along both axes of a plane, a strip of rows at a time, so that the half-done stays cached.
 */
#include "filters/kernels.h"

typedef struct {
    const filter_kernels *kernels;
    const planes *from, *after, *to;
    const line_map *down, *across;
    reduction how;
    ptrdiff_t strips;
    /* Of a sliding map across: the places in `sources` between which they are consecutive. */
    ptrdiff_t straight, bent;
} mapping;

static bool slides(const line_map *map) { return map->source_step == 1 && map->weight_step == 0; }

static void map_down(const mapping *m, ptrdiff_t plane, ptrdiff_t y, ptrdiff_t rows, float *to,
                     ptrdiff_t stride) {
    const ptrdiff_t width = m->from->width;
    const float *const from = m->from->data + plane * m->from->height * width;
    if (m->down->taps)
        m->kernels->combine(m->down, m->how, y, rows, from, width, width, to, stride);
    for (ptrdiff_t i = 0; !m->down->taps && i < rows; i++)
        memcpy(to + i * stride, from + (y + i) * width, (size_t)width * sizeof *to);
}

/* Each row is laid out with what lies past its ends, and the taps then read whole vectors. */
static burnish_status slide_across(const mapping *m, ptrdiff_t plane, ptrdiff_t top, ptrdiff_t rows,
                                   float *to, worker *self) {
    const ptrdiff_t taps = m->across->taps, width = m->to->width, length = width + taps - 1;
    const int32_t *const sources = m->across->sources;
    float *const row =
        burnish_worker_scratch(self, (size_t)(m->from->width + length + taps), sizeof *row);
    if (!row) return BURNISH_ERROR_MEMORY;
    float *const padded = row + m->from->width;
    int32_t *const ramp = (int32_t *)(padded + length);
    for (ptrdiff_t t = 0; t < taps; t++) ramp[t] = (int32_t)t;
    const line_map window = {ramp, m->across->weights, taps, 0, 0};
    for (ptrdiff_t i = 0; i < rows; i++) {
        map_down(m, plane, top + i, 1, row, 0);
        for (ptrdiff_t x = 0; x < m->straight; x++) padded[x] = row[sources[x]];
        memcpy(padded + m->straight, row + sources[m->straight],
               (size_t)(m->bent - m->straight) * sizeof *row);
        for (ptrdiff_t x = m->bent; x < length; x++) padded[x] = row[sources[x]];
        m->kernels->combine(&window, m->how, 0, 1, padded, 1, width, to + i * width, 0);
    }
    return BURNISH_OK;
}

/* The strip is turned, so that each lane holds one of its rows. */
static burnish_status turn_across(const mapping *m, ptrdiff_t plane, ptrdiff_t top, ptrdiff_t rows,
                                  float *to, worker *self) {
    const ptrdiff_t before = m->from->width, width = m->to->width;
    const ptrdiff_t wide = pad_to_lanes(before), narrow = pad_to_lanes(width);
    const ptrdiff_t room = STRIP * MAX(wide, narrow);
    float *const one = burnish_worker_scratch(self, (size_t)(2 * room), sizeof *one);
    if (!one) return BURNISH_ERROR_MEMORY;
    float *const other = one + room;
    for (ptrdiff_t i = 0; i < STRIP; i++) {
        const ptrdiff_t used = i < rows ? before : 0;
        memset(one + i * wide + used, 0, (size_t)(wide - used) * sizeof *one);
    }
    map_down(m, plane, top, rows, one, wide);
    m->kernels->transpose(one, STRIP, wide, other);
    m->kernels->combine(m->across, m->how, 0, width, other, STRIP, STRIP, one, STRIP);
    memset(one + width * STRIP, 0, (size_t)((narrow - width) * STRIP) * sizeof *one);
    m->kernels->transpose(one, narrow, STRIP, other);
    for (ptrdiff_t i = 0; i < rows; i++)
        memcpy(to + i * width, other + i * narrow, (size_t)width * sizeof *to);
    return BURNISH_OK;
}

static burnish_status map_strip(void *job, ptrdiff_t index, worker *self) {
    const mapping *const m = job;
    const ptrdiff_t plane = index / m->strips, top = index % m->strips * STRIP;
    const ptrdiff_t rows = MIN(STRIP, m->to->height - top), width = m->to->width;
    float *const to = m->to->data + (plane * m->to->height + top) * width;
    burnish_status status = BURNISH_OK;
    if (!m->across->taps) map_down(m, plane, top, rows, to, width);
    else status = (slides(m->across) ? slide_across : turn_across)(m, plane, top, rows, to, self);
    if (status == BURNISH_OK && m->after->data)
        m->kernels->multiply(to, factors_at(m->after, plane, top), rows * width, to);
    return status;
}

burnish_status burnish_map_lines(const planes *from, const line_map *down, const line_map *across,
                                 reduction how, const planes *after, const planes *to, team *crew) {
    mapping m = {.kernels = PICK_KERNELS(burnish_filter_kernels, burnish_team_isa(crew)),
                 .from = from,
                 .after = after,
                 .to = to,
                 .down = down,
                 .across = across,
                 .how = how,
                 .strips = ceil_div(to->height, STRIP)};
    if (across->taps && slides(across)) {
        const int32_t *const sources = across->sources;
        const ptrdiff_t length = to->width + across->taps - 1;
        m.straight = length / 2;
        m.bent = m.straight + 1;
        while (m.straight > 0 && sources[m.straight - 1] + 1 == sources[m.straight]) m.straight--;
        while (m.bent < length && sources[m.bent - 1] + 1 == sources[m.bent]) m.bent++;
    }
    return burnish_parallel(crew, map_strip, &m, to->channels * m.strips, 0);
}
