/* Lifting steps on packed lanes. The twin of iwt/transforms/lifting.py. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"
#include "kernels.h"
#include "plane.h"
#include "simd.h"

/* One step on one run of samples: target += (sum of weights * sources + rounding) >> shift. */
typedef struct {
    char *target;
    const char *sources[MAX_TAPS + 1];
    int32_t weights[MAX_TAPS + 1];
    int taps, rounding, shift;
    bool inverse, packed;
} Run;

INLINE int32_t load(const char *row, int index, int size) {
    return size == 2 ? ((const int16_t *)row)[index] : ((const int32_t *)row)[index];
}

INLINE void store(char *row, int index, int size, int32_t value) {
    if (size == 2)
        ((int16_t *)row)[index] = (int16_t)value;
    else
        ((int32_t *)row)[index] = value;
}

INLINE void lift_sample(const Run *run, int x, int size, int taps) {
    int64_t sum = run->rounding;
    for (int k = 0; k < taps; k++) sum += (int64_t)run->weights[k] * load(run->sources[k], x, size);
    int32_t change = (int32_t)(sum >> run->shift);
    store(run->target, x, size, load(run->target, x, size) + (run->inverse ? -change : change));
}

#if VECTOR_BYTES > 16 || defined(__aarch64__)
#define PACK_BYTES VECTOR_BYTES
#define LIFT_VECTOR(Vector, Lane)                                                       \
    do {                                                                                \
        Vector sum = (Vector){0} + (Lane)run->rounding;                                 \
        for (int k = 0; k < taps; k++)                                                  \
            sum += *(const Vector *)(run->sources[k] + offset) * (Lane)run->weights[k]; \
        sum >>= run->shift;                                                             \
        *(Vector *)(run->target + offset) += run->inverse ? -sum : sum;                 \
    } while (0)

INLINE void lift_pack(const Run *run, int offset, int size, int taps) {
    if (size == 2)
        LIFT_VECTOR(Shorts, int16_t);
    else
        LIFT_VECTOR(Ints, int32_t);
}
#else
#define PACK_BYTES 8
typedef uint64_t Word __attribute__((aligned(1), may_alias));

/* Lin et al.'s packing, with each lane biased by half its range. A lane that ends up in range
 * then holds no borrow from its neighbour, so the result is the plain transform's. */
INLINE void lift_pack(const Run *run, int offset, int size, int taps) {
    const int bits = 8 * size;
    const uint64_t ones = size == 2 ? 0x0001000100010001 : 0x0000000100000001;
    const uint64_t bias = ones << (bits - 1);
    uint64_t sum = bias + ones * (uint64_t)run->rounding;
    for (int k = 0; k < taps; k++)
        sum +=
            ((*(const Word *)(run->sources[k] + offset) ^ bias) - bias) * (uint64_t)run->weights[k];
    uint64_t kept = ones * ((UINT64_C(1) << (bits - run->shift)) - 1);
    uint64_t change = (sum >> run->shift & kept) - (bias >> run->shift);
    Word *target = (Word *)(run->target + offset);
    *target = ((*target ^ bias) + (run->inverse ? -change : change)) ^ bias;
}
#endif

INLINE void lift_span(const Run *shared, int count, int size, int taps) {
    Run run = {.target = shared->target,
               .rounding = shared->rounding,
               .shift = shared->shift,
               .inverse = shared->inverse};
    for (int k = 0; k < taps; k++) /* a private copy, which stores cannot alias */
        run.sources[k] = shared->sources[k], run.weights[k] = shared->weights[k];
    int x = 0, lanes = PACK_BYTES / size;
    if (shared->packed)
        for (; x + lanes <= count; x += lanes) lift_pack(&run, x * size, size, taps);
    for (; x < count; x++) lift_sample(&run, x, size, taps);
}

INLINE void lift_unrolled(const Run *run, int count, int size) {
    if (run->taps == 2)
        lift_span(run, count, size, 2);
    else if (run->taps == 4)
        lift_span(run, count, size, 4);
    else
        lift_span(run, count, size, run->taps);
}

static void lift_run(const Run *run, int count, int size) {
    if (size == 2)
        lift_unrolled(run, count, 2);
    else
        lift_unrolled(run, count, 4);
}

static const Step *begin_step(Run *run, const Lifting *lifting, int index) {
    const Step *step = lifting->steps + (lifting->inverse ? lifting->count - 1 - index : index);
    memcpy(run->weights, step->weights, sizeof step->weights);
    run->weights[step->count] = step->ahead;
    run->rounding = step->rounding;
    run->shift = step->shift;
    run->inverse = lifting->inverse;
    run->packed = lifting->packed;
    return step;
}

/* Where sample `position` of the symmetrically extended signal lies. */
static int mirror(int position, int length) {
    if (position >= 0 && position < length) return position;
    int period = 2 * (length - 1);
    position = abs(position) % period;
    return position < length ? position : period - position;
}

/* In place: even rows hold the low band and odd rows the high band. */
void KERNEL(lift_vertical)(const Plane *plane, const Lifting *lifting) {
    if (plane->rows < 2) return;
    for (int index = 0; index < lifting->count; index++) {
        Run run;
        const Step *step = begin_step(&run, lifting, index);
        int targets = (plane->rows + 1 - step->high) / 2;
        for (int done = 0; done < targets; done++) {
            int i = lifting->inverse ? targets - 1 - done : done;
            run.target = plane_row(plane, 2 * i + step->high);
            for (run.taps = 0; run.taps < step->count; run.taps++) {
                int y = 2 * (i + step->first + run.taps) + !step->high;
                run.sources[run.taps] = plane_row(plane, mirror(y, plane->rows));
            }
            if (step->ahead && i + 1 < targets)
                run.sources[run.taps++] = run.target + 2 * plane->stride;
            lift_run(&run, plane->columns, plane->itemsize);
        }
    }
}

/* `bands` are the even and odd samples of a row, with MAX_REACH spare on both sides. */
INLINE void lift_row(char *const bands[2], int length, int size, const Lifting *lifting) {
    for (int index = 0; index < lifting->count; index++) {
        Run run;
        const Step *step = begin_step(&run, lifting, index);
        int parity = !step->high, targets = (length + parity) / 2, sources = length - targets;
        char *source = bands[parity];
        for (int i = step->first; i < 0; i++)
            store(source, i, size, load(source, mirror(2 * i + parity, length) / 2, size));
        for (int i = sources; i < targets + step->first + step->count - 1; i++)
            store(source, i, size, load(source, mirror(2 * i + parity, length) / 2, size));
        run.target = bands[step->high];
        for (run.taps = 0; run.taps < step->count; run.taps++)
            run.sources[run.taps] = source + (step->first + run.taps) * size;
        if (step->ahead) {
            store(run.target, targets, size, 0);
            run.sources[run.taps++] = run.target + size;
        }
        if (step->ahead && lifting->inverse) /* each sample waits for the one to its right */
            for (int x = targets - 1; x >= 0; x--) lift_sample(&run, x, size, run.taps);
        else
            lift_run(&run, targets, size);
    }
}

INLINE void lift_rows(const Plane *whole, const Plane *low, const Plane *high, char *const bands[2],
                      int size, const Lifting *lifting) {
    int length = whole->columns, pairs = length / 2;
    char *restrict even = bands[0], *restrict odd = bands[1];
    for (int y = 0; y < whole->rows; y++) {
        char *restrict row = plane_row(whole, y);
        if (lifting->inverse) {
            memcpy(even, plane_row(low, y), (size_t)low->columns * size);
            memcpy(odd, plane_row(high, y), (size_t)pairs * size);
        } else {
            for (ptrdiff_t i = 0; i < pairs; i++) {
                memcpy(even + i * size, row + 2 * i * size, size);
                memcpy(odd + i * size, row + (2 * i + 1) * size, size);
            }
            if (length & 1) store(even, pairs, size, load(row, length - 1, size));
        }
        if (length > 1) lift_row((char *[]){even, odd}, length, size, lifting);
        if (lifting->inverse) {
            for (ptrdiff_t i = 0; i < pairs; i++) {
                memcpy(row + 2 * i * size, even + i * size, size);
                memcpy(row + (2 * i + 1) * size, odd + i * size, size);
            }
            if (length & 1) store(row, length - 1, size, load(even, pairs, size));
        } else {
            memcpy(plane_row(low, y), even, (size_t)low->columns * size);
            memcpy(plane_row(high, y), odd, (size_t)pairs * size);
        }
    }
}

/* From the rows of `whole` to those of `low` and `high`, or back. */
bool KERNEL(lift_horizontal)(const Plane *whole, const Plane *low, const Plane *high,
                             const Lifting *lifting) {
    size_t size = whole->itemsize, band_bytes = (low->columns + 2 * MAX_REACH + 2) * size;
    char *memory = malloc(2 * band_bytes);
    if (!memory) return false;
    char *bands[2] = {memory + MAX_REACH * size, memory + band_bytes + MAX_REACH * size};
    if (size == 2)
        lift_rows(whole, low, high, bands, 2, lifting);
    else
        lift_rows(whole, low, high, bands, 4, lifting);
    free(memory);
    return true;
}

/* One section of a spline's recursive filter, down the rows: iwt/transforms/splines.py. */
void KERNEL(recurse)(const Plane *rows, int64_t zero, int64_t pole, int bits) {
    const int64_t half = INT64_C(1) << (bits - 1);
    for (int y = rows->rows - 1; zero && y > 0; y--) {
        int64_t *restrict row = plane_row(rows, y), *restrict before = plane_row(rows, y - 1);
        for (ptrdiff_t x = 0; x < rows->columns; x++) row[x] += (zero * before[x] + half) >> bits;
    }
    for (int y = 1; y < rows->rows; y++) {
        int64_t *restrict row = plane_row(rows, y), *restrict before = plane_row(rows, y - 1);
        for (ptrdiff_t x = 0; x < rows->columns; x++) row[x] -= (pole * before[x] + half) >> bits;
    }
}
