/* The loops of fixed.h, written once for any width. The including file has included
 * vector_loops.h, and defines
 *
 *     pair_products  in each lane, the sum of the products of two pairs of 16-bit integers
 */
#ifndef LLOT_KERNELS_FIXED_LOOPS_H
#define LLOT_KERNELS_FIXED_LOOPS_H

#define LARGEST_CODE 32700.0F /* Leaves room below 2^15 for the rounding of a row's 64 shares. */
#define PANEL_PAIRS (PANEL_WIDTH / 2)

/* Adding 1.5 * 2^23 rounds to a whole number, and leaves it in the low bits. */
INLINE bits pair_codes(floats first, floats second) {
    const floats rounder = splat(0x1.8p23F);
    return ((bits)(first + rounder) & 0xFFFF) | (bits)(second + rounder) << 16;
}

/* The values from `first` on, with zeros from `end` on. */
INLINE floats load_until(const float *values, size_t first, size_t end) {
    if (first + LANES <= end)
        return load(values + first);
    floats vector = splat(0);
    for (size_t lane = 0; first + lane < end; lane++)
        vector[lane] = values[first + lane];
    return vector;
}

static float round_factors(const float *factors, size_t rank, uint32_t *words, size_t stride) {
    floats squares = splat(0), largest = splat(0);
    for (size_t k = 0; k < rank; k += LANES) {
        const floats some = load_until(factors, k, rank);
        squares = multiply_add(some, some, squares);
        largest = highest_of(largest, magnitude_of(some));
    }
    const float scale = higher(higher(sqrtf(sum_of(squares)) / FIXED_LENGTH, FLT_MIN),
                               highest_lane(largest) / LARGEST_CODE);
    const floats per_scale = splat(1 / scale);
    const size_t pairs = pairs_in(rank);
    for (size_t k = 0; k < pairs; k += LANES) {
        const bits some = pair_codes(load_until(factors, k, pairs) * per_scale,
                                     load_until(factors, pairs + k, rank) * per_scale);
        for (size_t lane = 0; lane < smaller(LANES, pairs - k); lane++)
            words[(k + lane) * stride] = some[lane];
    }
    return scale;
}

static void round_values(const float *values, size_t columns, fixed_matrix packed) {
    for (size_t k = 0; k < columns; k += LANES) {
        floats largest = splat(LARGEST_CODE * FLT_MIN);
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            largest = highest_of(largest, magnitude_of(load(values + j * columns + k)));
        const floats per_scale = splat(LARGEST_CODE) / largest;
        store(packed.scales + k, largest / splat(LARGEST_CODE));
        for (size_t j = 0; j < PANEL_PAIRS; j++) {
            const bits some =
                pair_codes(load(values + j * columns + k) * per_scale,
                           load(values + (j + PANEL_PAIRS) * columns + k) * per_scale);
            memcpy(packed.words + packed_at(PANEL_PAIRS, j, k), &some, sizeof some);
        }
    }
}

/* Every `step`th row of a matrix whose rows are `pairs` words long. */
typedef struct fixed_rows {
    fixed_matrix first;
    size_t step, pairs;
} fixed_rows;

/* `rows`, `vectors` and `out.add` are constants in each caller, so the sums stay in registers. */
INLINE void fixed_tile(fixed_rows left, size_t rows, fixed_matrix packed, size_t vectors,
                       const char *ahead, target out) {
    bits sums[TILE_ROWS][TILE_VECTORS];
    UNROLLED for (size_t i = 0; i < rows; i++) {
        UNROLLED for (size_t v = 0; v < vectors; v++) sums[i][v] = (bits){0};
    }
    for (size_t k = 0; k < left.pairs; k++) {
        bits cells[TILE_VECTORS];
        if (ahead)
            __builtin_prefetch(ahead + k * AHEAD_BYTES, 0, 2);
        UNROLLED for (size_t v = 0; v < vectors; v++) {
            memcpy(&cells[v], packed.words + packed_at(left.pairs, k, v * LANES), sizeof(bits));
        }
        UNROLLED for (size_t i = 0; i < rows; i++) {
            const bits spot = (bits){0} + left.first.words[i * left.step * left.pairs + k];
            UNROLLED for (size_t v = 0; v < vectors; v++) {
                sums[i][v] += (bits)pair_products(spot, cells[v]);
            }
        }
    }
    UNROLLED for (size_t i = 0; i < rows; i++) {
        const floats row_scale = splat(left.first.scales[i * left.step]);
        UNROLLED for (size_t v = 0; v < vectors; v++) {
            float *at = out.at + i * out.stride + v * LANES;
            const floats sum = __builtin_convertvector((integers)sums[i][v], floats) *
                               load(packed.scales + v * LANES);
            if (out.add)
                store(at, multiply_add(sum, row_scale, load(at)));
            else
                store(at, sum * row_scale);
        }
    }
}

/* The `vectors` vectors of columns from `column` on, down all the rows. */
INLINE void fixed_group(fixed_rows left, size_t rows, fixed_matrix packed, size_t column,
                        size_t vectors, const char *ahead, target out) {
    packed.words += packed_at(left.pairs, 0, column);
    packed.scales += column;
    out.at += column;
    for (size_t done = 0; rows > 0; rows -= done) {
        done = rows >= TILE_ROWS ? TILE_ROWS : 1;
        if (done == TILE_ROWS) {
            fetch_next_sums(out);
            fixed_tile(left, TILE_ROWS, packed, vectors, ahead, out);
        } else {
            fixed_tile(left, 1, packed, vectors, NULL, out);
        }
        left.first.words += done * left.step * left.pairs;
        left.first.scales += done * left.step;
        out.at += done * out.stride;
        ahead = ahead ? ahead + left.pairs * AHEAD_BYTES : NULL;
    }
}

static void fixed_product(fixed_matrix left, size_t step, size_t rows, size_t pairs,
                          fixed_matrix packed, float *out) {
    const fixed_rows spots = {left, step, pairs};
    const target to = {out, PANEL_WIDTH, false};
    for (size_t j = 0; j < PANEL_WIDTH; j += TILE_WIDTH) {
        const uint32_t *next = left.words + rows * pairs + rows * pairs * j / PANEL_WIDTH;
        if (pairs >= FETCH_AHEAD_RANK)
            fixed_group(spots, rows, packed, j, TILE_VECTORS, (const char *)next, to);
        else
            fixed_group(spots, rows, packed, j, TILE_VECTORS, NULL, to);
    }
}

/* Rounds a weighted row to shares of its sum, which it returns. */
INLINE float round_shares(const float *row, const float *column_weight, uint32_t *words) {
    floats weighted[ROW_VECTORS], sums = splat(0);
    UNROLLED for (size_t v = 0; v < ROW_VECTORS; v++) {
        sums += weighted[v] = load(row + v * LANES) * load(column_weight + v * LANES);
    }
    const float sum = sum_of(sums);
    const floats per_sum = splat(LARGEST_CODE / higher(sum, LARGEST_CODE * FLT_MIN));
    UNROLLED for (size_t v = 0; v < ROW_VECTORS / 2; v++) {
        const bits some =
            pair_codes(weighted[v] * per_sum, weighted[v + ROW_VECTORS / 2] * per_sum);
        memcpy(words + v * LANES, &some, sizeof some);
    }
    return sum;
}

static void fixed_add_product(const float *block, size_t rows, const float *column_weight,
                              fixed_matrix packed, size_t columns, size_t used, float *sums,
                              double *mass) {
    uint32_t words[ADD_ROWS * PANEL_PAIRS];
    float scales[ADD_ROWS];
    const fixed_rows shares = {{words, scales}, 1, PANEL_PAIRS};
    for (size_t first = 0; first < rows; first += ADD_ROWS) {
        const size_t count = smaller(ADD_ROWS, rows - first);
        for (size_t i = 0; i < count; i++) {
            const float sum = round_shares(block + (first + i) * PANEL_WIDTH, column_weight,
                                           words + i * PANEL_PAIRS);
            scales[i] = sum / LARGEST_CODE;
            mass[first + i] += sum;
        }
        const target to = {sums + first * columns, columns, true};
        size_t k = 0;
        for (; k + TILE_WIDTH - LANES < used; k += TILE_WIDTH)
            fixed_group(shares, count, packed, k, TILE_VECTORS, NULL, to);
        for (; k < used; k += LANES)
            fixed_group(shares, count, packed, k, 1, NULL, to);
    }
}

static const fixed_loops fixed_point = {round_factors, fixed_product, round_values,
                                        fixed_add_product};

#endif
