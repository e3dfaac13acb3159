#include "import/matrices/value_kind.h"

#include "base/numbers.h"
#include "dataset/expression.h"

#include <math.h>

#define SAMPLED_BLOCKS ((size_t)4)
/* log(1 + 10,000): the most that the usual normalization can give. */
#define LARGEST_NORMALIZED 9.22
/* The largest value over the 90th percentile of those above zero. In public data sets this is 1 to
 * 4 for single cells' logarithms, up to 9 for logarithms of means, and 10 or more for means. */
#define LINEAR_SKEW 9

typedef struct sample {
    size_t values, negative, fractional;
    size_t high;                 /* Values above the matrix's largest over LINEAR_SKEW. */
    size_t multiples, irregular; /* Rows that are and are not whole multiples of one value. */
} sample;

/* Whether `value` is 0.1, 0.01 and so on, of which any rounded numbers are multiples. */
static bool is_decimal_step(double value) {
    const double digits = log10(value);
    return digits < -0.5 && fabs(digits - round(digits)) < 1e-5;
}

/* Counts a row by whether its values are whole multiples of the smallest. That unit may have been
 * rounded, so the values are tried in bands that double, each of which refines it for the next. A
 * row of one value says nothing. */
static void judge_row(sparse_row row, sample *sample) {
    float smallest = INFINITY, largest = 0;
    for (size_t i = 0; i < row.count; i++) {
        smallest = row.values[i] < smallest ? row.values[i] : smallest;
        largest = row.values[i] > largest ? row.values[i] : largest;
    }
    if (largest <= smallest)
        return;
    bool regular = !is_decimal_step(smallest) && largest > 1.5 * smallest;
    double unit = smallest, low = smallest;
    while (regular && low < largest) {
        double top = 0;
        for (size_t i = 0; i < row.count; i++) {
            const double value = row.values[i];
            if (value <= low || value > 2 * low)
                continue;
            const double times = round(value / unit);
            regular &= fabs(value / unit - times) <= fmin(0.02 * times, 0.1);
            top = fmax(top, value);
        }
        unit = top > 0 ? top / round(top / unit) : unit;
        low *= 2;
    }
    ++*(regular ? &sample->multiples : &sample->irregular);
}

static llot_status take_sample(const dataset *dataset, side_id id, budget *budget, sample *sample,
                               llot_error *error) {
    const side *side = &dataset->sides[id];
    SCOPED_ARENA(scratch, budget);
    expression_reader *reader;
    TRY(expression_reader_new(dataset, id, NULL, side->genes.count, SCALE_RAW, &scratch, &reader,
                              error));
    const size_t blocks = blocks_of(side->count, PANEL_WIDTH);
    const size_t sampled = smaller(blocks, SAMPLED_BLOCKS);
    for (size_t i = 0; i < sampled; i++) {
        TRY(expression_seek(reader, i * blocks / sampled, error));
        for (size_t r = 0; r < PANEL_WIDTH; r++) {
            const sparse_row row = expression_next_row(reader);
            sample->values += row.count;
            for (const float *value = row.values; value < row.values + row.count; value++) {
                sample->negative += *value < 0;
                sample->fractional += *value != truncf(*value);
                sample->high += *value * LINEAR_SKEW > side->largest;
            }
            if (side->smallest >= 0)
                judge_row(row, sample);
        }
    }
    return LLOT_OK;
}

llot_status value_kind_of(const dataset *dataset, side_id id, budget *budget, value_kind *kind,
                          llot_error *error) {
    const side *side = &dataset->sides[id];
    *kind = side->counts ? VALUES_COUNTS : VALUES_LARGE;
    if (side->counts || (side->smallest >= 0 && side->largest > LARGEST_LOGARITHM))
        return LLOT_OK;
    sample sample = {0};
    TRY(take_sample(dataset, id, budget, &sample, error));
    if (side->smallest < 0) {
        const bool whole = sample.fractional == 0 && side->smallest == truncf(side->smallest);
        *kind = whole && 10 * sample.negative < sample.values ? VALUES_OVERFLOWED : VALUES_SCALED;
    } else if (sample.multiples > 2 * sample.irregular) {
        *kind = VALUES_MULTIPLES;
    } else if (10 * sample.high < sample.values) {
        *kind = side->largest > LARGEST_NORMALIZED ? VALUES_SKEWED : VALUES_DOUBTFUL;
    } else {
        *kind = VALUES_LOGARITHMS;
    }
    return LLOT_OK;
}
