#include "import/annotations/keys.h"

#include "base/numbers.h"
#include "import/annotations/columns.h"

#include <math.h>
#include <stdio.h>

/* A way to spell the rows is tried on so many before it is tried on all. */
#define PROBED_ROWS ((size_t)64)
#define MOST_PAIRED_COLUMNS ((size_t)128)

#define MARKS "_-.:#| "
/* Shorter numbers could be those of rows, which count from 0 in one file and from 1 in another. */
#define SHORTEST_NUMERIC_ID ((size_t)8)

/* The lengths of what all of a list's names start and end with, as in ctrl_AAAC-1. */
typedef struct affixes {
    size_t front, back;
} affixes;

/* How a row's key is made: of one column, or of two with text before and between them. */
typedef struct recipe {
    const column *first, *second;
    const char *before, *between;
    affixes cut; /* Taken off the text of a single column. */
} recipe;

/* 12_3 and the like; 12x3, as the first arrays named their spots; and CosMx's c_1_12_3. */
static const char *const joints[][2] = {{"", "_"}, {"", "x"}, {"c_1_", "_"}};

/* The side's keys, respelled. */
typedef struct wanted_keys {
    names list;
    name_index index;
} wanted_keys;

static bool is_key_title(const char *title) {
    static const char *const titles[] = {
        "",          "id",         "index",     "name",        "barcode",   "barcodes", "cell",
        "cell id",   "cell name",  "spot",      "spot id",     "spot name", "bead",     "obs names",
        "row names", "unnamed: 0", "entity id", "instance id", "bc wells"};
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        if (same_title(title, titles[i]))
            return true;
    return false;
}

bool has_key_title(const column *column) {
    return is_key_title(column->name);
}

static bool is_id_title(const char *title) {
    return (*title && is_key_title(title)) || same_title(title, "fov");
}

/* A row's text; a whole number is written plainly, since R saves 100000 as 1e+05. */
static const char *part_of(const column *column, size_t row, short_text *buffer) {
    const double number = column->numbers ? column->numbers[row] : NAN;
    const bool whole = fabs(number) < 1e15 && number == floor(number);
    if (column->codes && !(whole && strpbrk(column_text(column, row), ".eE")))
        return column_text(column, row);
    return isfinite(number) ? (*buffer = spell_number(number), buffer->text) : "";
}

static void make_key(const recipe *recipe, size_t row, respelled *key) {
    short_text buffers[2];
    char joined[MAX_NAME_LENGTH + 1];
    const char *text = part_of(recipe->first, row, &buffers[0]);
    if (recipe->second) {
        (void)snprintf(joined, sizeof joined, "%s%s%s%s", recipe->before, text, recipe->between,
                       part_of(recipe->second, row, &buffers[1]));
        text = joined;
    } else if (recipe->cut.front + recipe->cut.back > 0 &&
               strlen(text) > recipe->cut.front + recipe->cut.back) {
        const size_t length = strlen(text) - recipe->cut.front - recipe->cut.back;
        (void)snprintf(joined, sizeof joined, "%.*s", (int)length, text + recipe->cut.front);
        text = joined;
    }
    respell(text, key);
}

/* The one spot or cell that a row is about, or NOT_FOUND. */
static size_t look_up(const wanted_keys *wanted, const recipe *recipe, size_t row) {
    respelled key;
    bool repeated;
    make_key(recipe, row, &key);
    const size_t found = name_index_find(&wanted->index, key.text, &repeated);
    return repeated || key.length == 0 ? NOT_FOUND : found;
}

static bool is_promising(const wanted_keys *wanted, const recipe *recipe, size_t rows) {
    if (wanted->list.count == 0)
        return false;
    /* A table may have many rows for each that is wanted. */
    const size_t probes = smaller(rows, PROBED_ROWS * blocks_of(rows, wanted->list.count));
    for (size_t i = 0; i < probes; i++)
        if (look_up(wanted, recipe, i * rows / probes) != NOT_FOUND)
            return true;
    return false;
}

static void describe(const annotation_table *table, const recipe *recipe, const char *suffix,
                     pairing *pairing) {
    const column *columns = table->frame.columns;
    const size_t first = (size_t)(recipe->first - columns);
    const size_t second = recipe->second ? (size_t)(recipe->second - columns) : first;
    pairing->key = recipe->second ? NOT_FOUND : first;
    (void)snprintf(pairing->how, sizeof pairing->how, "by its column%s %.60s%s%.60s%s",
                   recipe->second ? "s" : "", annotation_table_title(table, first).text,
                   recipe->second ? " and " : "",
                   recipe->second ? annotation_table_title(table, second).text : "", suffix);
}

static llot_status try_recipe(annotation_table *table, const wanted_keys *wanted,
                              const recipe *recipe, const char *suffix, pairing *best,
                              llot_error *error) {
    const size_t count = wanted->list.count, rows = table->frame.rows;
    if (!is_promising(wanted, recipe, rows))
        return LLOT_OK;
    TRY(run_poll(table->journal->run, error));
    SCOPED_ARENA(scratch, table->arena.budget);
    uint32_t *row_of = NEW(&scratch, uint32_t, count), *times = NEW(&scratch, uint32_t, count);
    TRY(arena_check(&scratch, error));
    for (size_t row = 0; row < rows; row++) {
        const size_t found = look_up(wanted, recipe, row);
        if (found != NOT_FOUND) {
            row_of[found] = (uint32_t)row;
            times[found]++;
        }
    }
    size_t matches = 0;
    for (size_t i = 0; i < count; i++) {
        matches += times[i] == 1;
        row_of[i] = times[i] == 1 ? row_of[i] : NO_ROW;
    }
    if (matches == best->matches && best->row_of)
        best->doubtful |= memcmp(row_of, best->row_of, count * sizeof *row_of) != 0;
    if (matches <= best->matches)
        return LLOT_OK;
    if (best->row_of)
        arena_release(&table->arena, best->row_of);
    *best = (pairing){.row_of = arena_copy(&table->arena, row_of, count * sizeof *row_of),
                      .matches = matches};
    describe(table, recipe, suffix, best);
    return arena_check(&table->arena, error);
}

static llot_status want(const recipe *recipe, size_t count, arena *arena, wanted_keys *wanted,
                        llot_error *error) {
    wanted->list = (names){0};
    for (size_t i = 0; i < count; i++) {
        respelled key;
        make_key(recipe, i, &key);
        TRY(names_add(&wanted->list, arena, key.text, key.length, error));
    }
    return name_index_build(&wanted->index, arena, &wanted->list, false, error);
}

static llot_status try_pairs(annotation_table *table, const wanted_keys *wanted, pairing *best,
                             llot_error *error) {
    const column *columns = table->frame.columns;
    const size_t count = smaller(table->frame.column_count, MOST_PAIRED_COLUMNS);
    for (size_t joint = 0; joint < COUNT_OF(joints); joint++)
        for (size_t first = 0; first < count; first++) {
            TRY(run_poll(table->journal->run, error));
            for (size_t second = 0; second < count; second++) {
                const recipe recipe = {
                    &columns[first], &columns[second], joints[joint][0], joints[joint][1], {0}};
                if (first != second)
                    TRY(try_recipe(table, wanted, &recipe, "", best, error));
            }
        }
    return LLOT_OK;
}

/* Each affix reaches to a mark, since names may share further letters by chance. */
static affixes affixes_of(const names *list) {
    if (list->count < 2)
        return (affixes){0};
    const char *first = name_at(list, 0), *end = first + strlen(first);
    affixes common = {strlen(first), strlen(first)};
    for (size_t i = 1; i < list->count && common.front + common.back > 0; i++) {
        const char *name = name_at(list, i);
        const size_t length = strlen(name);
        affixes own = {0};
        while (own.front < common.front && name[own.front] == first[own.front])
            own.front++;
        while (own.back < smaller(common.back, length) &&
               name[length - 1 - own.back] == *(end - 1 - own.back))
            own.back++;
        common = own;
    }
    while (common.front > 0 && !strchr(MARKS, first[common.front - 1]))
        common.front--;
    while (common.back > 0 && !strchr(MARKS, *(end - common.back)))
        common.back--;
    return common.front + common.back < strlen(first) ? common : (affixes){0};
}

static bool same_but_for_marks(const char *a, const char *b, size_t length) {
    for (size_t i = 0; i < length; i++)
        if (a[i] != b[i] && !(strchr(MARKS, a[i]) && strchr(MARKS, b[i])))
            return false;
    return true;
}

/* Whether, on either side, the longer affix goes on with a mark: -12 does not add to -1. */
static bool adds_whole_words(const char *const names[2], const affixes cuts[2]) {
    bool whole = true;
    for (size_t own = 0; own < 2; own++) {
        const affixes cut = cuts[own], other = cuts[1 - own];
        const char *back = names[own] + strlen(names[own]) - cut.back;
        if (other.front > 0 && cut.front > other.front)
            whole &= strchr(MARKS, names[own][cut.front - other.front - 1]) != NULL;
        if (other.back > 0 && cut.back > other.back)
            whole &= strchr(MARKS, back[other.back]) != NULL;
    }
    return whole;
}

/* One file may add to the other's affixes, but ctrl_ against stim_ means two samples, whose
 * barcodes can be the same. */
static bool affixes_agree(const char *const names[2], const affixes cuts[2]) {
    const size_t front = smaller(cuts[0].front, cuts[1].front);
    const size_t core = strlen(names[0]) - cuts[0].front - cuts[0].back;
    return (cuts[0].front != cuts[1].front || cuts[0].back != cuts[1].back) &&
           adds_whole_words(names, cuts) &&
           (core >= SHORTEST_NUMERIC_ID || strspn(names[0] + cuts[0].front, "0123456789") < core) &&
           same_but_for_marks(names[0] + cuts[0].front - front, names[1] + cuts[1].front - front,
                              front) &&
           same_but_for_marks(names[0] + strlen(names[0]) - cuts[0].back,
                              names[1] + strlen(names[1]) - cuts[1].back,
                              smaller(cuts[0].back, cuts[1].back));
}

static llot_status try_affixes(annotation_table *table, const column *own, pairing *best,
                               llot_error *error) {
    SCOPED_ARENA(scratch, table->arena.budget);
    affixes cuts[2] = {affixes_of(&own->levels)};
    wanted_keys wanted = {0};
    for (size_t i = 0; i < table->frame.column_count; i++) {
        const column *column = &table->frame.columns[i];
        if (2 * column->levels.count <= table->frame.rows)
            continue;
        const char *const examples[2] = {name_at(&own->levels, 0), name_at(&column->levels, 0)};
        cuts[1] = affixes_of(&column->levels);
        if (!affixes_agree(examples, cuts))
            continue;
        if (wanted.list.count == 0)
            TRY(want(&(recipe){.first = own, .cut = cuts[0]}, own->levels.count, &scratch, &wanted,
                     error));
        char how[160];
        (void)snprintf(how, sizeof how, ", apart from a constant prefix or suffix (%.40s, %.40s)",
                       examples[1], examples[0]);
        TRY(try_recipe(table, &wanted, &(recipe){.first = column, .cut = cuts[1]}, how, best,
                       error));
    }
    return LLOT_OK;
}

llot_status keys_pair_by_names(annotation_table *table, pairing *best, llot_error *error) {
    const side *side = &table->dataset->sides[table->side];
    SCOPED_ARENA(scratch, table->arena.budget);
    column own = {.codes = NEW(&scratch, uint32_t, side->count), .levels = side->names};
    TRY(arena_check(&scratch, error));
    for (uint32_t i = 0; i < side->count; i++)
        own.codes[i] = i;
    wanted_keys wanted;
    TRY(want(&(recipe){.first = &own}, side->count, &scratch, &wanted, error));
    /* Any column of numbers may count up from 0 by accident. */
    const bool serial = names_are_serial(&side->names);
    for (size_t i = 0; i < table->frame.column_count; i++) {
        const column *column = &table->frame.columns[i];
        if (!column->numbers || (table->frame.column_count > table->purpose->columns &&
                                 (has_key_title(column) ? *column->name || i == 0
                                                        : !serial && side->count >= FEW_NAMES)))
            TRY(try_recipe(table, &wanted, &(recipe){.first = column},
                           ", whose names differ only in spelling, as when R has changed them",
                           best, error));
    }
    if (best->matches == 0 && !serial)
        TRY(try_affixes(table, &own, best, error));
    return best->matches == smaller(side->count, table->frame.rows) || serial
               ? LLOT_OK
               : try_pairs(table, &wanted, best, error);
}

static const column *column_like(const frame *frame, const char *title) {
    const column *found = frame_column(frame, title);
    for (size_t i = 0; !found && i < frame->column_count; i++)
        if (same_title(frame->columns[i].name, title))
            found = &frame->columns[i];
    return found;
}

/* The ids of cells start anew in each field of view. */
static llot_status try_fields(annotation_table *table, const frame *own, pairing *best,
                              llot_error *error) {
    const recipe ours = {column_like(own, "fov"), column_like(own, "cell_ID"), "", "_", {0}};
    const recipe theirs = {
        column_like(&table->frame, "fov"), column_like(&table->frame, "cell_ID"), "", "_", {0}};
    if (!ours.first || !ours.second || !theirs.first || !theirs.second)
        return LLOT_OK;
    SCOPED_ARENA(scratch, table->arena.budget);
    wanted_keys wanted;
    TRY(want(&ours, own->rows, &scratch, &wanted, error));
    return try_recipe(table, &wanted, &theirs, ", which the matrix has too", best, error);
}

llot_status keys_pair_by_ids(annotation_table *table, pairing *best, llot_error *error) {
    SCOPED_ARENA(kept, table->arena.budget);
    frame own;
    TRY(columns_pick(table, is_id_title, &kept, &own, error));
    TRY(try_fields(table, &own, best, error));
    for (const column *ids = own.columns; ids < own.columns + own.column_count; ids++) {
        if (best->matches == own.rows)
            break;
        SCOPED_ARENA(scratch, table->arena.budget);
        wanted_keys wanted;
        char suffix[100];
        TRY(want(&(recipe){.first = ids}, own.rows, &scratch, &wanted, error));
        (void)snprintf(suffix, sizeof suffix, " and the matrix's column %.60s", ids->name);
        for (size_t i = 0; i < table->frame.column_count; i++) {
            const column *column = &table->frame.columns[i];
            /* Row numbers are not ids, though the two may look alike. */
            const bool untitled_ids = i == 0 && !*column->name &&
                                      !names_are_serial(&column->levels) &&
                                      table->frame.column_count > table->purpose->columns;
            if (!column->numbers || untitled_ids || (*column->name && has_key_title(column)))
                TRY(try_recipe(table, &wanted, &(recipe){.first = column}, suffix, best, error));
        }
    }
    return LLOT_OK;
}
