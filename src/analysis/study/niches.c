/* llot_niches: groups the spots by the cell types around them. */
#include "llot/analysis.h"

#include "analysis/study/niche_set.h"
#include "analysis/study/surroundings.h"
#include "base/random.h"
#include "model/kmeans.h"

#include <stdio.h>

/* The spots that the niches are learned from, shared equally among the stores. */
#define SAMPLED_SPOTS ((size_t)8192)

/* Adds one spot from each of `most` equal stretches of the store's curve, or all spots. */
static void add_to_sample(niche_sample *sample, const float *roots, size_t spots, size_t most) {
    const size_t count = smaller(spots, most), types = sample->types;
    rng random = rng_stream(sample->seed, sample->points);
    for (size_t at = 0; at < count; at++) {
        const size_t first = at * spots / count, length = (at + 1) * spots / count - first;
        memcpy(sample->roots + sample->points++ * types,
               roots + (first + rng_below(&random, length)) * types, types * sizeof *roots);
    }
}

static void close_other(llot_store **store) {
    llot_store_close(*store);
}

/* The other store gets the memory that this one has to spare. */
static llot_status open_beside(llot_store *store, const char *path, llot_store **other,
                               llot_error *error) {
    SCOPED_OPTIONS(resources, llot_options_new());
    if (!resources)
        return FAIL_MEMORY(error);
    char text[32];
    (void)snprintf(text, sizeof text, "%zu",
                   store->run.budget.reserved + budget_spare(&store->run.budget));
    TRY(llot_options_set(resources, "memory", text, error));
    (void)snprintf(text, sizeof text, "%zu", store->run.threads);
    TRY(llot_options_set(resources, "threads", text, error));
    TRY(llot_options_set(resources, "kernels", store->run.kernels, error));
    TRY(llot_store_open(path, resources, other, error));
    (*other)->run.callbacks = store->run.callbacks;
    memcpy((*other)->run.encoding, store->run.encoding, sizeof store->run.encoding);
    return LLOT_OK;
}

typedef struct survey {
    niche_sample sample;
    const names *types;
    size_t per_store;
    bool patterned;
} survey;

static llot_status survey_other(llot_store *store, const llot_options *options, const char *path,
                                survey *survey, llot_error *error) {
    SCOPED(close_other) llot_store *other = NULL;
    TRY(open_beside(store, path, &other, error));
    SCOPED_ARENA(scratch, &other->run.budget);
    surroundings around;
    TRY(surroundings_find(other, options, &scratch, &around, error));
    if (around.types.text_size != survey->types->text_size ||
        memcmp(around.types.text, survey->types->text, around.types.text_size) != 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "--cohort: %s has other cell types than the first store\n"
                    "  fit all sections to one reference",
                    path);
    add_to_sample(&survey->sample, around.roots, other->coupling->spots, survey->per_store);
    survey->patterned |= around.patterned;
    return LLOT_OK;
}

static llot_status learn(llot_store *store, const llot_options *options, const surroundings *around,
                         arena *arena, niche_set *niches, llot_error *error) {
    const names *others = option_list(options, OPTION_COHORT);
    const size_t stores = others->count + 1, types = around->types.count;
    const size_t per_store = blocks_of(SAMPLED_SPOTS, stores);
    SCOPED_ARENA(scratch, &store->run.budget);
    survey survey = {{.types = types,
                      .roots = arena_alloc(&scratch, stores * per_store, types * sizeof(float)),
                      .wanted = option_count(options, OPTION_COUNT, 0),
                      .seed = option_count(options, OPTION_SEED, 0)},
                     &around->types,
                     per_store,
                     around->patterned};
    TRY(arena_check(&scratch, error));
    add_to_sample(&survey.sample, around->roots, store->coupling->spots, per_store);
    for (size_t at = 0; at < others->count; at++)
        TRY(survey_other(store, options, name_at(others, at), &survey, error));
    if (!survey.patterned)
        run_warn(&store->run,
                 "neighbouring spots are no more alike in their types than by chance, so %s",
                 survey.sample.wanted > 0 ? "these niches are noise" : "there is one niche");
    if (!survey.patterned && survey.sample.wanted == 0)
        survey.sample.wanted = 1;
    TRY(niche_set_learn(&store->run, &survey.sample, arena, niches, error));
    if (niches->names.count < survey.sample.wanted)
        run_warn(&store->run, "the spots' surroundings allow only %zu niches", niches->names.count);
    return LLOT_OK;
}

static void tell_niche(const run *run, const niche_set *niches, size_t niche, const names *types,
                       size_t spots) {
    const float *centre = niches->centres + niche * types->count;
    const size_t first = largest_at(centre, types->count);
    size_t second = first == 0 ? types->count - 1 : 0;
    for (size_t type = 0; type < types->count; type++)
        second = type != first && centre[type] > centre[second] ? type : second;
    if (second != first)
        run_note(run, "%s has %zu spots, among %.0f%% %s and %.0f%% %s",
                 name_at(&niches->names, niche), spots, 100 * centre[first] * centre[first],
                 name_at(types, first), 100 * centre[second] * centre[second],
                 name_at(types, second));
}

static llot_status write_niches(const niche_set *niches, const names *types, const size_t *sizes,
                                arena *arena, llot_table *table, llot_error *error) {
    names columns = {0};
    TRY(add_name(&columns, arena, "n_spots", error));
    for (size_t type = 0; type < types->count; type++) {
        const char *name = name_at(types, type);
        if (strcmp(name, "n_spots") == 0 || strcmp(name, "niche") == 0)
            return FAIL(error, LLOT_ERROR_INPUT,
                        "the type '%s' would give the result two columns of that name\n  rename it",
                        name);
        TRY(add_name(&columns, arena, name, error));
    }
    double *row = NEW(arena, double, columns.count);
    TRY(arena_check(arena, error));
    const table_layout layout = {
        .row_title = "niche", .rows = &niches->names, .columns = &columns, .precise = true};
    TRY(table_begin(table, &layout, error));
    for (size_t niche = 0; niche < niches->names.count; niche++) {
        row[0] = (double)sizes[niche];
        for (size_t type = 0; type < types->count; type++)
            row[1 + type] = pow(niches->centres[niche * types->count + type], 2);
        TRY(table_write(table, row, NULL, error));
    }
    return table_finish(table, error);
}

static llot_status write_spots(llot_store *store, const niche_set *niches, const uint16_t *of_row,
                               arena *arena, llot_table *table, llot_error *error) {
    static const bool is_text[] = {true};
    names columns = {0};
    TRY(add_name(&columns, arena, "niche", error));
    table_layout layout = handle_spot_layout(store, &columns);
    layout.is_text = is_text;
    TRY(table_begin(table, &layout, error));
    for (size_t spot = 0; spot < store->coupling->spots; spot++) {
        const char *name = name_at(&niches->names, of_row[store->dataset.row_of_spot[spot]]);
        TRY(table_write(table, &(double){0}, &name, error));
        TRY(handle_row_written(store, spot, store->coupling->spots, error));
    }
    return table_finish(table, error);
}

llot_status llot_niches(llot_store *store, const llot_options *options, llot_table *table,
                        llot_error *error) {
    const char *like = option_text(options, OPTION_LIKE);
    if (like && (option_given(options, OPTION_COUNT) || option_given(options, OPTION_COHORT)))
        return FAIL(error, LLOT_ERROR_USAGE,
                    "--like takes the niches as they are, and so goes without --count or --cohort");
    SCOPED_ARENA(scratch, &store->run.budget);
    surroundings around;
    niche_set niches;
    TRY(surroundings_find(store, options, &scratch, &around, error));
    TRY(like ? niche_set_read(&store->run, like, &around.types, &scratch, &niches, error)
             : learn(store, options, &around, &scratch, &niches, error));
    uint16_t *of_row = NEW(&scratch, uint16_t, store->coupling->spots);
    size_t *sizes = NEW(&scratch, size_t, niches.names.count);
    TRY(arena_check(&scratch, error));
    for (size_t row = 0; row < store->coupling->spots; row++) {
        of_row[row] = (uint16_t)nearest_niche(&niches, around.roots + row * niches.types);
        sizes[of_row[row]]++;
    }
    for (size_t niche = 0; niche < niches.names.count; niche++)
        tell_niche(&store->run, &niches, niche, &around.types, sizes[niche]);
    return option_switch(options, OPTION_DESCRIBE)
               ? write_niches(&niches, &around.types, sizes, &scratch, table, error)
               : write_spots(store, &niches, of_row, &scratch, table, error);
}
