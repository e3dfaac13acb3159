#include "analysis/simulate_model.h"

#include "base/numbers.h"

#define DEFAULT_MOST_SHARED ((size_t)500)
/* The negative binomial's size at --noise 1: a count's variance is mean + mean^2 / size. */
#define USUAL_SIZE 10.0
/* The standard deviation of the logarithm of a spot's or a cell's depth. */
#define DEPTH_SPREAD 0.25
/* No type is wholly absent anywhere: this is its share far from home, against 1 at home. */
#define STRAY_SHARE 0.02
#define SPOT_JITTER 0.4

typedef enum stream_kind { STREAM_TISSUE, STREAM_GENE, STREAM_SPOT, STREAM_CELL } stream_kind;

static rng stream_of(const tissue_model *model, stream_kind kind, size_t index) {
    return rng_stream(model->seed, (uint64_t)kind << 56 | index);
}

static double between(rng *rng, double low, double high) {
    return low + (high - low) * rng_uniform(rng);
}

/* Layers follow a wave, so that no pattern is a function of one coordinate. */
static double depth_at(double x, double y) {
    return y + 0.06 * sin(2 * M_PI * x);
}

static double bell(double squared_distance, double width) {
    return exp(-squared_distance / (2 * width * width));
}

static double pattern_at(const pattern *pattern, double x, double y, double depth) {
    const double along = (x - 0.5) * pattern->x + (y - 0.5) * pattern->y;
    switch (pattern->kind) {
    case PATTERN_LAYER:
        return bell(pow(depth - pattern->place, 2), pattern->width);
    case PATTERN_GRADIENT:
        return 1 / (1 + exp(-along / pattern->width));
    case PATTERN_STRIPES:
        return 0.5 + 0.5 * sin(2 * M_PI * (along / pattern->width + pattern->place));
    default:
        return bell(pow(x - pattern->x, 2) + pow(y - pattern->y, 2), pattern->width);
    }
}

static pattern draw_pattern(rng *rng, pattern_kind kind) {
    static const double widths[PATTERN_KINDS][2] = {[PATTERN_LAYER] = {0.06, 0.14},
                                                    [PATTERN_GRADIENT] = {0.08, 0.2},
                                                    [PATTERN_STRIPES] = {0.25, 0.6},
                                                    [PATTERN_PATCH] = {0.12, 0.25}};
    const double first = rng_uniform(rng), second = rng_uniform(rng);
    const bool centred = kind == PATTERN_PATCH;
    return (pattern){.kind = kind,
                     .x = centred ? first : cos(2 * M_PI * first),
                     .y = centred ? second : sin(2 * M_PI * first),
                     .place = second,
                     .width = between(rng, widths[kind][0], widths[kind][1])};
}

/* Three types in four live in layers, spread evenly through the depth; the rest live in patches. */
static void plant_types(tissue_model *model, rng *rng, double mismatch) {
    const size_t layered = model->types - model->types / 4;
    double most_captured = 0;
    for (size_t type = 0; type < model->types; type++) {
        pattern *home = &model->homes[type];
        *home = draw_pattern(rng, type < layered ? PATTERN_LAYER : PATTERN_PATCH);
        home->place = ((double)type + 0.5) / (double)layered;
        model->abundance[type] = between(rng, 0.6, 1.4);
        model->capture[type] = exp(mismatch * rng_normal(rng));
        most_captured = fmax(most_captured, model->capture[type]);
    }
    for (size_t type = 0; type < model->types; type++)
        model->capture[type] /= most_captured;
}

/* Among the shared genes and among the others, the first are strong and the rest ever weaker, which
 * makes wide data as sparse as real data is. */
static void plant_gene(tissue_model *model, size_t gene) {
    rng rng = stream_of(model, STREAM_GENE, gene);
    const size_t rank = gene < model->shared ? gene : gene - model->shared;
    const double strength = fmax(0.03, 1 / (1 + pow((double)rank / 100, 2)));
    const bool is_marker = gene % 3 == 2;
    planted_gene *planted = &model->planted[gene];
    planted->baseline = (float)(strength * between(&rng, 0.4, 1));
    planted->weights[0] =
        (float)(strength * (is_marker ? between(&rng, 0.2, 0.6) : between(&rng, 1.2, 2)));
    planted->weights[1] = (float)(strength * between(&rng, 0, 0.5));
    planted->patterns[0] = (uint8_t)((gene - gene / 3) % PATTERN_COUNT);
    planted->patterns[1] = (uint8_t)rng_below(&rng, PATTERN_COUNT);
    planted->root_a = (float)exp(between(&rng, -0.25, 0.25));
    planted->b = (float)(strength * between(&rng, 0, 0.5));
    for (size_t type = 0; type < model->types; type++) {
        const bool marked = is_marker && type == gene / 3 % model->types;
        model->type_effects[type * model->genes + gene] =
            (float)(strength * (marked ? between(&rng, 1.4, 2) : between(&rng, 0, 0.4)));
    }
}

static llot_status read_sizes(const llot_options *options, tissue_model *model, llot_error *error) {
    model->spots = option_count(options, OPTION_N_SPOTS, 0);
    model->cells = option_count(options, OPTION_N_CELLS, 0);
    model->genes = option_count(options, OPTION_N_GENES, 0);
    if (model->spots == 0 || model->cells == 0 || model->genes == 0)
        return FAIL(error, LLOT_ERROR_USAGE, "simulate needs --n-spots, --n-cells and --n-genes");
    model->shared = option_count(options, OPTION_N_SHARED,
                                 smaller(blocks_of(model->genes, 2), DEFAULT_MOST_SHARED));
    if (model->shared > model->genes)
        return FAIL(error, LLOT_ERROR_USAGE, "--n-shared (%zu) cannot be more than --n-genes (%zu)",
                    model->shared, model->genes);
    model->types = smaller(option_count(options, OPTION_N_TYPES, 1), MAX_TYPES);
    model->grid_columns = (size_t)ceil(sqrt((double)model->spots));
    model->grid_rows = blocks_of(model->spots, model->grid_columns);
    return LLOT_OK;
}

llot_status model_build(const llot_options *options, arena *arena, tissue_model *model,
                        llot_error *error) {
    *model = (tissue_model){.seed = option_count(options, OPTION_SEED, 0),
                            .noise = option_number(options, OPTION_NOISE, 1)};
    TRY(read_sizes(options, model, error));
    model->planted = NEW(arena, planted_gene, model->genes);
    model->type_effects = NEW(arena, float, model->genes * model->types);
    TRY(arena_check(arena, error));
    rng rng = stream_of(model, STREAM_TISSUE, 0);
    for (size_t i = 0; i < PATTERN_COUNT; i++)
        model->patterns[i] = draw_pattern(&rng, (pattern_kind)(i % PATTERN_KINDS));
    plant_types(model, &rng, option_number(options, OPTION_MISMATCH, 0));
    for (size_t gene = 0; gene < model->genes; gene++)
        plant_gene(model, gene);
    return LLOT_OK;
}

static void evaluate(const tissue_model *model, const site *site, const pattern *patterns,
                     size_t count, double *values, double *depth) {
    const double x = site->position[0] / (double)model->grid_columns;
    const double y = site->position[1] / (double)model->grid_rows;
    *depth = depth_at(x, y);
    for (size_t i = 0; i < count; i++)
        values[i] = pattern_at(&patterns[i], x, y, *depth);
}

/* Puts the site within `spread` spacings around the middle of its spot's square. */
static void settle(const tissue_model *model, site *site, double spread) {
    const size_t square[2] = {site->spot % model->grid_columns, site->spot / model->grid_columns};
    for (size_t axis = 0; axis < 2; axis++)
        site->position[axis] = (double)square[axis] + 0.5 + spread * between(&site->rng, -0.5, 0.5);
    double *shares = site->proportions, depth, total = 0;
    evaluate(model, site, model->homes, model->types, shares, &depth);
    site->region = (size_t)fmin(fmax(depth * REGION_COUNT, 0), REGION_COUNT - 1);
    for (size_t type = 0; type < model->types; type++) {
        shares[type] = model->abundance[type] * (STRAY_SHARE + shares[type]);
        total += shares[type];
    }
    for (size_t type = 0; type < model->types; type++)
        shares[type] /= total;
}

static void measure_fields(const tissue_model *model, site *site) {
    double fields[PATTERN_COUNT], depth;
    evaluate(model, site, model->patterns, PATTERN_COUNT, fields, &depth);
    for (size_t i = 0; i < PATTERN_COUNT; i++)
        site->fields[i] = (float)fields[i];
}

void model_spot(const tissue_model *model, size_t spot, site *site) {
    site->rng = stream_of(model, STREAM_SPOT, spot);
    site->spot = spot;
    settle(model, site, SPOT_JITTER);
    measure_fields(model, site);
}

/* Picks a type at the site, or returns false if that cell escapes sequencing. */
static bool capture_cell(const tissue_model *model, site *site) {
    double left = rng_uniform(&site->rng);
    for (site->type = 0; site->type < model->types; site->type++) {
        left -= site->proportions[site->type] * model->capture[site->type];
        if (left < 0)
            return true;
    }
    return false;
}

void model_cell(const tissue_model *model, size_t cell, site *site) {
    site->rng = stream_of(model, STREAM_CELL, cell);
    do {
        site->spot = rng_below(&site->rng, model->spots);
        settle(model, site, 1);
    } while (!capture_cell(model, site));
    measure_fields(model, site);
}

static float spatial_activity(const planted_gene *gene, const site *site) {
    return gene->baseline + gene->weights[0] * site->fields[gene->patterns[0]] +
           gene->weights[1] * site->fields[gene->patterns[1]];
}

static float mixed_activity(const tissue_model *model, const site *spot, size_t gene) {
    double effect = 0;
    for (size_t type = 0; type < model->types; type++)
        effect += spot->proportions[type] * model->type_effects[type * model->genes + gene];
    return spatial_activity(&model->planted[gene], spot) + (float)effect;
}

static float as_cells_show(const planted_gene *gene, float activity) {
    return activity * gene->root_a + gene->b;
}

void model_spot_levels(const tissue_model *model, const site *spot, float *levels) {
    for (size_t gene = 0; gene < model->shared; gene++)
        levels[gene] = mixed_activity(model, spot, gene) / model->planted[gene].root_a;
}

void model_cell_levels(const tissue_model *model, const site *cell, float *levels) {
    const float *effects = model->type_effects + cell->type * model->genes;
    for (size_t gene = 0; gene < model->genes; gene++) {
        const planted_gene *planted = &model->planted[gene];
        levels[gene] = as_cells_show(planted, spatial_activity(planted, cell) + effects[gene]);
    }
}

void model_true_levels(const tissue_model *model, const site *spot, const uint32_t *genes,
                       size_t count, float *levels) {
    for (size_t i = 0; i < count; i++)
        levels[i] = as_cells_show(&model->planted[genes[i]], mixed_activity(model, spot, genes[i]));
}

/* By inversion, which takes `mean` steps on average; means here are a few dozen at most. */
static double draw_negative_binomial(rng *rng, double mean, double size) {
    double left = rng_uniform(rng);
    if (left <= 1 - mean) /* A lower bound on the chance of 0. */
        return 0;
    const double failure = mean / (mean + size);
    double chance = powf((float)(1 - failure), (float)size), count = 0;
    for (left -= chance; left > 0 && (count < mean || chance > 1e-12); left -= chance) {
        chance *= failure * (count + size) / (count + 1);
        count++;
    }
    return count;
}

size_t model_draw_counts(const tissue_model *model, rng *rng, float *levels, size_t count,
                         uint32_t *genes) {
    const double calm = fmin(model->noise, 1);
    const double size = USUAL_SIZE / pow(fmax(model->noise, 1), 2);
    const double depth = exp(calm * DEPTH_SPREAD * rng_normal(rng));
    size_t kept = 0;
    for (size_t gene = 0; gene < count; gene++) {
        const double mean = depth * (expf(levels[gene]) - 1);
        double drawn = draw_negative_binomial(rng, mean, size);
        /* Rounding at random keeps the mean. */
        if (calm < 1)
            drawn = floor(mean + calm * (drawn - mean) + rng_uniform(rng));
        genes[kept] = (uint32_t)gene;
        levels[kept] = (float)drawn;
        kept += drawn > 0;
    }
    return kept;
}
