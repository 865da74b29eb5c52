/* Cooley and Tukey's transform, in place, on eight lines at once. Forward it decimates in
 * frequency and backward in time, so that nothing is ever reordered. */
#include "core/vector.h"
#include "inverse/kernels.h"

typedef struct {
    eight re, im;
} element;

/* The forward transform of `radix` elements. */
ALWAYS_INLINE void butterfly(int radix, eight *re, eight *im) {
    if (radix == 2) {
        const eight r = re[0] - re[1], i = im[0] - im[1];
        re[0] += re[1], im[0] += im[1];
        re[1] = r, im[1] = i;
    } else if (radix == 3) {
        const float sine = 0.866025404f;
        const eight sr = re[1] + re[2], si = im[1] + im[2], dr = re[1] - re[2], di = im[1] - im[2];
        const eight mr = re[0] - 0.5f * sr, mi = im[0] - 0.5f * si;
        re[0] += sr, im[0] += si;
        re[1] = mr + sine * di, im[1] = mi - sine * dr;
        re[2] = mr - sine * di, im[2] = mi + sine * dr;
    } else if (radix == 4) {
        const eight ar = re[0] + re[2], ai = im[0] + im[2], br = re[0] - re[2], bi = im[0] - im[2];
        const eight cr = re[1] + re[3], ci = im[1] + im[3], dr = re[1] - re[3], di = im[1] - im[3];
        re[0] = ar + cr, im[0] = ai + ci;
        re[1] = br + di, im[1] = bi - dr;
        re[2] = ar - cr, im[2] = ai - ci;
        re[3] = br - di, im[3] = bi + dr;
    } else {
        const float c1 = 0.309016994f, c2 = -0.809016994f, s1 = 0.951056516f, s2 = 0.587785252f;
        const eight ar = re[1] + re[4], ai = im[1] + im[4], br = re[1] - re[4], bi = im[1] - im[4];
        const eight cr = re[2] + re[3], ci = im[2] + im[3], dr = re[2] - re[3], di = im[2] - im[3];
        const eight pr = re[0] + c1 * ar + c2 * cr, pi = im[0] + c1 * ai + c2 * ci;
        const eight qr = re[0] + c2 * ar + c1 * cr, qi = im[0] + c2 * ai + c1 * ci;
        const eight ur = s1 * br + s2 * dr, ui = s1 * bi + s2 * di;
        const eight vr = s2 * br - s1 * dr, vi = s2 * bi - s1 * di;
        re[0] += ar + cr, im[0] += ai + ci;
        re[1] = pr + ui, im[1] = pi - ur;
        re[2] = qr + vi, im[2] = qi - vr;
        re[3] = qr - vi, im[3] = qi + vr;
        re[4] = pr - ui, im[4] = pi + ur;
    }
}

ALWAYS_INLINE void twist(int radix, eight *re, eight *im, const float *twiddles, ptrdiff_t step) {
    UNROLL for (int q = 1; q < radix; q++) {
        const float c = twiddles[2 * q * step], s = twiddles[2 * q * step + 1];
        const eight r = c * re[q] - s * im[q];
        im[q] = c * im[q] + s * re[q];
        re[q] = r;
    }
}

/* Swapping the real and imaginary parts turns a forward step into a backward one. */
ALWAYS_INLINE void step(int radix, bool backward, element *at, ptrdiff_t span,
                        const float *twiddles, ptrdiff_t turn) {
    eight re[5], im[5];
    UNROLL for (int q = 0; q < radix; q++) {
        re[q] = backward ? at[q * span].im : at[q * span].re;
        im[q] = backward ? at[q * span].re : at[q * span].im;
    }
    if (twiddles && backward) twist(radix, re, im, twiddles, turn);
    butterfly(radix, re, im);
    if (twiddles && !backward) twist(radix, re, im, twiddles, turn);
    UNROLL for (int q = 0; q < radix; q++) {
        at[q * span].re = backward ? im[q] : re[q];
        at[q * span].im = backward ? re[q] : im[q];
    }
}

ALWAYS_INLINE void stage(int radix, bool backward, const fourier_plan *plan, element *line,
                         ptrdiff_t span) {
    const ptrdiff_t blocks = plan->length / (radix * span);
    const float *const twiddles = plan->twiddles;
    if (!twiddles) __builtin_unreachable();
    for (ptrdiff_t block = 0; block < blocks; block++, line += radix * span) {
        step(radix, backward, line, span, NULL, 0);
        for (ptrdiff_t j = 1; j < span; j++)
            step(radix, backward, line + j, span, twiddles, j * blocks);
    }
}

ALWAYS_INLINE void stages(bool backward, const fourier_plan *plan, element *line) {
    ptrdiff_t span = backward ? 1 : plan->length;
    for (int number = 0; number < plan->stages; number++) {
        const int radix = plan->radices[backward ? plan->stages - 1 - number : number];
        if (!backward) span /= radix;
        if (radix == 2) stage(2, backward, plan, line, span);
        else if (radix == 3) stage(3, backward, plan, line, span);
        else if (radix == 4) stage(4, backward, plan, line, span);
        else stage(5, backward, plan, line, span);
        if (backward) span *= radix;
    }
}

static void transform(const fourier_plan *plan, float *line, bool backward) {
    if (backward) stages(true, plan, (element *)line);
    else stages(false, plan, (element *)line);
}

static void amplify(float *line, ptrdiff_t length, const float *gains, ptrdiff_t gain_step,
                    gain_kind kind) {
    element *const at = (element *)line;
    const float sign = kind == GAINS_CONJUGATE ? -1 : 1;
    for (ptrdiff_t i = 0; i < length; i++) {
        const eight *const gain = (const eight *)(gains + i * gain_step);
        const eight re = at[i].re, im = at[i].im, c = gain[0];
        if (kind == GAINS_REAL) {
            at[i].re = c * re, at[i].im = c * im;
        } else {
            const eight s = sign * gain[1];
            at[i].re = c * re - s * im, at[i].im = c * im + s * re;
        }
    }
}

ALWAYS_INLINE void transpose_band(const float *from, ptrdiff_t from_stride, float *to,
                                  ptrdiff_t to_stride) {
    for (int y = 0; y < BAND; y += SQUARE)
        for (int x = 0; x < BAND; x += SQUARE)
            transpose_square(from + y * from_stride + x, from_stride, to + x * to_stride + y,
                             to_stride);
}

/* Two bands of real columns go through one complex transform, as its two parts. Its frequencies k
 * and -k then tell their spectra apart. */
static void down(const fourier_plan *plan, const planes *plane, const float *before, ptrdiff_t x,
                 float *line, const half_spectra *spectrum) {
    const ptrdiff_t length = plan->length, width = plane->width;
    const ptrdiff_t given = CLAMP(width - x, 0, ELEMENT), rows = given ? plane->height : 0;
    const ptrdiff_t columns = MIN(spectrum->width - x, ELEMENT);
    element *const at = (element *)line;
    for (ptrdiff_t y = 0; y < rows; y++) {
        const float *const from = plane->data + y * width + x;
        const float *const factors = before ? before + y * width + x : NULL;
        if (given == ELEMENT) {
            const eight *const v = (const eight *)from, *const f = (const eight *)factors;
            if (f) at[y].re = v[0] * f[0], at[y].im = v[1] * f[1];
            else at[y].re = v[0], at[y].im = v[1];
            continue;
        }
        for (ptrdiff_t i = 0; i < ELEMENT; i++)
            line[y * ELEMENT + i] = i < given ? from[i] * (factors ? factors[i] : 1) : 0;
    }
    memset(at + rows, 0, (size_t)(length - rows) * sizeof *at);
    if (rows) transform(plan, line, false);
    for (ptrdiff_t band = 0; band < spectrum_bands(length); band++) {
        eight parts[4][BAND];
        for (int i = 0; i < BAND; i++) {
            const ptrdiff_t k = MIN(band * BAND + i, length / 2);
            const element *const p = at + plan->places[k], *const n = at + plan->places[length - k];
            parts[0][i] = 0.5f * (p->re + n->re), parts[1][i] = 0.5f * (p->im - n->im);
            parts[2][i] = 0.5f * (p->im + n->im), parts[3][i] = 0.5f * (n->re - p->re);
        }
        float spare[ELEMENT * ELEMENT];
        float *const home = spectrum->data + (band * spectrum->width + x) * ELEMENT;
        float *const to = columns == ELEMENT ? home : spare;
        for (int part = 0; part < 4; part++)
            transpose_band((const float *)parts[part], BAND,
                           to + part / 2 * BAND * ELEMENT + part % 2 * BAND, ELEMENT);
        if (to != home) memcpy(home, spare, (size_t)(columns * ELEMENT) * sizeof *spare);
    }
}

static void up(const fourier_plan *plan, const planes *plane, const float *after, ptrdiff_t x,
               float *line, const half_spectra *spectrum) {
    const ptrdiff_t length = plan->length, width = plane->width;
    const ptrdiff_t wanted = MIN(width - x, ELEMENT), columns = MIN(spectrum->width - x, ELEMENT);
    element *const at = (element *)line;
    for (ptrdiff_t band = 0; band < spectrum_bands(length); band++) {
        float spare[ELEMENT * ELEMENT];
        const float *from = spectrum->data + (band * spectrum->width + x) * ELEMENT;
        if (columns < ELEMENT) {
            memset(spare, 0, sizeof spare);
            from = memcpy(spare, from, (size_t)(columns * ELEMENT) * sizeof *spare);
        }
        eight parts[4][BAND];
        for (int part = 0; part < 4; part++)
            transpose_band(from + part / 2 * BAND * ELEMENT + part % 2 * BAND, ELEMENT,
                           (float *)parts[part], BAND);
        for (ptrdiff_t i = 0, k = band * BAND; i < BAND && k <= length / 2; i++, k++) {
            element *const p = at + plan->places[k], *const n = at + plan->places[length - k];
            n->re = parts[0][i] + parts[3][i], n->im = parts[2][i] - parts[1][i];
            p->re = parts[0][i] - parts[3][i], p->im = parts[2][i] + parts[1][i];
        }
    }
    transform(plan, line, true);
    for (ptrdiff_t y = 0; y < plane->height; y++) {
        float *const to = plane->data + y * width + x;
        const float *const factors = after ? after + y * width + x : NULL;
        if (wanted == ELEMENT) {
            eight *const v = (eight *)to;
            const eight *const f = (const eight *)factors;
            if (f) v[0] = at[y].re * f[0], v[1] = at[y].im * f[1];
            else v[0] = at[y].re, v[1] = at[y].im;
            continue;
        }
        for (ptrdiff_t i = 0; i < wanted; i++)
            to[i] = line[y * ELEMENT + i] * (factors ? factors[i] : 1);
    }
}

const fourier_kernels WITH_ISA(burnish_fourier_kernels) = {transform, amplify, down, up};
