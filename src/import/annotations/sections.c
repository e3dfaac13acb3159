#include "import/annotations/sections.h"

#include "formats/text/words.h"
#include "import/annotations/columns.h"
#include "import/annotations/overlap.h"

#include <math.h>
#include <stdio.h>

#define FIELD_TITLES "fov fov_id fov_name fov_labels field field_id field_of_view tile tile_id"
/* A column of the first kind says outright what the sections are. One of the second nearly always
 * does. One of the third can also be mixed within a section. */
#define SLICE_TITLES "slice slice_id slices section section_id sections"
#define SECTION_TITLES                                                                             \
    "library_id library slide slide_id slide_name puck puck_id chip chip_id capture_area "         \
    "brain_section_label bregma image_id"
#define SAMPLE_TITLES                                                                              \
    "sample sample_id sample_name sampleid samples batch batch_id orig_ident donor donor_id "      \
    "animal animal_id mouse mouse_id patient patient_id subject replicate embryo dataset run_id"

/* Fields whose boxes add up to this many times the whole's lie on top of each other. */
#define STACKED 1.4
/* Of the share of nearest neighbours that would be foreign if the groups were shuffled. */
#define INTERLEAVED 0.25
#define FEWEST_IN_GROUP ((size_t)4)
#define SHORTEST_BARCODE 10

typedef struct survey {
    annotation_table table; /* The kept columns. */
    dataset *dataset;
    size_t count;
    column slices;  /* Those taken so far; without codes if none. */
    bool is_global; /* The file says that the positions are those on the whole slide. */
} survey;

static void survey_release(survey *survey) {
    annotation_table_release(&survey->table);
}

static grouping grouping_of(const column *column) {
    return (grouping){column->codes, column->codes ? column->levels.count : 1};
}

/* The groups of `by` within each of the slices so far, named as in "A/3". */
static llot_status subdivide(const survey *survey, const column *by, arena *arena, column *groups,
                             llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    names list = {0};
    for (size_t i = 0; i < survey->count; i++) {
        char name[MAX_NAME_LENGTH];
        const char *own = column_text(by, i);
        (void)snprintf(name, sizeof name, "%s%s%s",
                       survey->slices.codes ? column_text(&survey->slices, i) : "",
                       survey->slices.codes ? "/" : "",
                       *own && strcmp(own, "NA") != 0 ? own : "unknown");
        TRY(names_add(&list, &scratch, name, strlen(name), error));
    }
    return column_of_names(by->name, &list, arena, groups, error);
}

/* Positions within a field are measured from its corner or its centre. */
static bool starts_at_origin(const dataset *dataset) {
    for (size_t axis = 0; axis < 2; axis++) {
        double low = INFINITY, high = -INFINITY;
        for (size_t spot = 0; spot < dataset->sides[SIDE_SPOTS].count; spot++) {
            low = fmin(low, dataset->positions[spot * dataset->dimensions + axis]);
            high = fmax(high, dataset->positions[spot * dataset->dimensions + axis]);
        }
        if (fmax(low, -high) > (high - low) / 4)
            return false;
    }
    return true;
}

/* Takes `by` into the slices if its groups overlap, or its title leaves no doubt. */
static llot_status consider(survey *survey, column *by, bool is_field, bool is_sure,
                            llot_error *error) {
    arena *arena = &survey->table.arena;
    TRY(column_spell(by, survey->count, arena, error));
    if (by->levels.count < 2)
        return LLOT_OK;
    column groups;
    TRY(subdivide(survey, by, arena, &groups, error));
    const grouping old = grouping_of(&survey->slices), fresh = grouping_of(&groups);
    if (fresh.count == old.count || fresh.count * FEWEST_IN_GROUP > survey->count)
        return LLOT_OK;
    double stacking = STACKED, mixing = 0;
    if (is_field)
        TRY(overlap_stacking(survey->dataset, old, fresh, arena->budget, &stacking, error));
    if (stacking >= STACKED)
        TRY(overlap_mixing(survey->dataset, old, fresh, arena->budget, &mixing, error));
    if (mixing < INTERLEAVED && !is_one_of(by->name, SLICE_TITLES))
        return LLOT_OK;
    if (is_field && (survey->is_global || !starts_at_origin(survey->dataset)))
        return journal_warn(survey->table.journal, error,
                            "the %zu fields in %s overlap, though the positions seem to be those "
                            "on the slide; if they are of several sections, pass --slices",
                            by->levels.count, by->name);
    survey->slices = groups;
    return (is_sure ? journal_note : journal_warn)(
        survey->table.journal, error,
        "the spots of the %zu groups in %s %s, so took each for a %s, with "
        "neighbours only within it; --slices overrides, and --slices none makes one section",
        by->levels.count, by->name,
        mixing < INTERLEAVED ? "are titled as sections" : "share their coordinates",
        is_field ? "field with an origin of its own" : "section");
}

static llot_status consider_titled(survey *survey, const char *titles, bool is_field, bool is_sure,
                                   llot_error *error) {
    for (size_t i = 0; i < survey->table.frame.column_count; i++) {
        column *by;
        if (!is_one_of(survey->table.frame.columns[i].name, titles))
            continue;
        TRY(run_poll(survey->table.journal->run, error));
        TRY(annotation_table_column(&survey->table, i, &by, error));
        TRY(consider(survey, by, is_field, is_sure, error));
    }
    return LLOT_OK;
}

/* CosMx's regions are its fields of view, which have their own turn. */
static llot_status consider_region(survey *survey, const char *title, llot_error *error) {
    const column *found = title ? frame_column(&survey->table.frame, title) : NULL;
    if (!found || is_one_of(title, FIELD_TITLES))
        return LLOT_OK;
    column *by;
    TRY(annotation_table_column(&survey->table, (size_t)(found - survey->table.frame.columns), &by,
                                error));
    return consider(survey, by, false, true, error);
}

/* Merged libraries differ in what stands around their barcodes, as in AAAC-1 and AAAC-2. */
static llot_status consider_barcodes(survey *survey, llot_error *error) {
    const names *spots = &survey->dataset->sides[SIDE_SPOTS].names;
    SCOPED_ARENA(scratch, survey->table.arena.budget);
    names affixes = {0};
    for (size_t i = 0; i < survey->count; i++) {
        const char *name = name_at(spots, i), *barcode = name;
        while (*barcode && strspn(barcode, "ACGT") < SHORTEST_BARCODE)
            barcode++;
        if (!*barcode)
            return LLOT_OK;
        char affix[MAX_NAME_LENGTH];
        (void)snprintf(affix, sizeof affix, "%.*s*%s", (int)(barcode - name), name,
                       barcode + strspn(barcode, "ACGTN"));
        TRY(names_add(&affixes, &scratch, affix, strlen(affix), error));
    }
    column by;
    TRY(column_of_names("the barcodes' prefixes or suffixes", &affixes, &scratch, &by, error));
    return consider(survey, &by, false, false, error);
}

static llot_status prefer_global(survey *survey, const llot_options *options,
                                 const matrix_request *request, arena *arena, llot_error *error) {
    annotation_table *table = &survey->table;
    size_t index = 0;
    while (index < table->frame.column_count &&
           !is_one_of(table->frame.columns[index].name, FIELD_TITLES))
        index++;
    if (index == table->frame.column_count || request->spatial_key ||
        option_given(options, OPTION_COORD_COLUMNS))
        return LLOT_OK;
    column *by, fields;
    double local, global;
    TRY(annotation_table_column(table, index, &by, error));
    TRY(column_spell(by, survey->count, &table->arena, error));
    TRY(subdivide(survey, by, &table->arena, &fields, error));
    const grouping whole = {NULL, 1}, parts = grouping_of(&fields);
    TRY(overlap_stacking(survey->dataset, whole, parts, arena->budget, &local, error));
    for (size_t which = 0; local >= STACKED && which < OTHER_POSITIONS; which++) {
        dataset other = *survey->dataset;
        const char *source;
        TRY(positions_read_other(table, request, which, arena, &other, &source, error));
        if (!source)
            continue;
        survey->is_global = true;
        TRY(overlap_stacking(&other, whole, parts, arena->budget, &global, error));
        if (global * STACKED > local) {
            arena_release(arena, other.positions);
            continue;
        }
        survey->dataset->positions = other.positions;
        survey->dataset->dimensions = other.dimensions;
        return journal_note(table->journal, error,
                            "%s: its usual positions start anew in each %s, so took %s; "
                            "--spatial-key or --coord-columns overrides",
                            table->path, by->name, source);
    }
    return LLOT_OK;
}

/* The column of fewest groups within which no two spots coincide, or NULL. */
static llot_status find_separator(survey *survey, const char **title, llot_error *error) {
    annotation_table *table = &survey->table;
    size_t fewest = survey->count / FEWEST_IN_GROUP + 1;
    *title = NULL;
    for (size_t i = 0; i < table->frame.column_count; i++) {
        SCOPED_ARENA(scratch, table->arena.budget);
        column by = {0};
        size_t left = 1;
        TRY(run_poll(table->journal->run, error));
        TRY(columns_load(survey->dataset, SIDE_SPOTS, i, &scratch, &by, error));
        TRY(column_spell(&by, survey->count, &scratch, error));
        if (by.levels.count < fewest)
            TRY(overlap_coincident(survey->dataset, by.codes, scratch.budget, &left, error));
        if (left == 0) {
            fewest = by.levels.count;
            *title = table->frame.columns[i].name;
        }
    }
    return LLOT_OK;
}

static llot_status warn_of_coincidence(survey *survey, llot_error *error) {
    const dataset *dataset = survey->dataset;
    size_t repeats;
    TRY(overlap_coincident(dataset, dataset->slices.codes, survey->table.arena.budget, &repeats,
                           error));
    if (repeats < FEWEST_IN_GROUP || repeats < survey->count / 50)
        return LLOT_OK;
    const char *title;
    TRY(find_separator(survey, &title, error));
    return journal_warn(survey->table.journal, error,
                        "%zu of the %zu spots have the very position of another; if they are of "
                        "several sections, pass --slices %s%s",
                        repeats, survey->count, title ? title : "FILE",
                        title ? ", which tells them apart" : " with each spot's section");
}

llot_status sections_settle(const journal *journal, const llot_options *options,
                            const matrix_request *request, const char *region_column,
                            dataset *dataset, arena *arena, llot_error *error) {
    SCOPED(survey_release)
    survey survey = {.table = {{.budget = arena->budget},
                               journal,
                               dataset,
                               SIDE_SPOTS,
                               &positions_purpose,
                               .key = NOT_FOUND},
                     .dataset = dataset,
                     .count = dataset->sides[SIDE_SPOTS].count};
    TRY(annotation_table_open(&survey.table, NULL, error));
    TRY(prefer_global(&survey, options, request, arena, error));
    const char *given = option_text(options, OPTION_SLICES);
    if (given && strcmp(given, "none") == 0 && !frame_column(&survey.table.frame, given))
        return LLOT_OK;
    if (given)
        TRY(labels_read(journal, dataset, OPTION_SLICES, given, arena, &dataset->slices, error));
    if (option_given(options, OPTION_EDGES))
        return LLOT_OK;
    if (!given) {
        TRY(consider_region(&survey, region_column, error));
        TRY(consider_titled(&survey, SLICE_TITLES " " SECTION_TITLES, false, true, error));
        TRY(consider_titled(&survey, SAMPLE_TITLES, false, false, error));
        TRY(consider_barcodes(&survey, error));
        TRY(consider_titled(&survey, FIELD_TITLES, true, false, error));
    }
    if (survey.slices.codes)
        TRY(labels_of_column(&survey.slices, survey.count, arena, &dataset->slices, error));
    return warn_of_coincidence(&survey, error);
}
