#include "import/genes/genes.h"

#include "base/numbers.h"
#include "formats/gene_ids.h"
#include "formats/text/decimal.h"
#include "import/genes/spellings.h"

#include <string.h>

/* One of the two files, while its names are being chosen. */
typedef struct candidate {
    gene_list *list;
    frame columns; /* What the file says about its genes. */
    names given;   /* The list's names before they were made unique. */
    examples renamed;
    bool chosen; /* The user named the column, so no other counts. */
} candidate;

/* The names in a column. A gene that has none there keeps its own, and a symbol loses
 * an id that was appended to make it unique, as CELLxGENE does. */
static llot_status names_from(const candidate *file, column *column, arena *arena, names *given,
                              llot_error *error) {
    const matrix_reader *reader = file->list->reader;
    *given = (names){0};
    TRY(column_spell(column, reader->genes, arena, error));
    for (size_t gene = 0; gene < reader->genes; gene++) {
        const char *text = column_text(column, gene), *own = name_at(&reader->gene_names, gene);
        const char *name = *text ? text : own;
        const gene_name_parts parts = gene_name_split(name);
        const bool repeats_id = parts.id > name && strncmp(parts.id, own, parts.id_length) == 0;
        TRY(names_add(given, arena, name, repeats_id ? parts.symbol_length : strlen(name), error));
    }
    return LLOT_OK;
}

static llot_status name_by(candidate *file, column *column, arena *arena, llot_error *error) {
    TRY(names_from(file, column, arena, &file->given, error));
    return names_make_unique(&file->given, arena, &file->list->names, &file->renamed, error);
}

/* How many of two lists of names match, and in `*exact` how many exactly. */
static llot_status count_matches(const names *first, const names *second, budget *budget,
                                 size_t *matches, size_t *exact, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    const gene_keys keys[2] = {{first->count, .names.texts = *first},
                               {second->count, .names.texts = *second}};
    gene_match match = {.partner = NEW(&scratch, uint32_t, first->count)};
    spelling_report unused;
    TRY(arena_check(&scratch, error));
    TRY(spellings_match(budget, keys, &match, &unused, error));
    *matches = match.exact + match.loose;
    *exact = match.exact;
    return LLOT_OK;
}

/* The column of file `which` that matches the most genes of the other, if more than `*matches`. */
static llot_status best_column(const candidate files[2], size_t which, budget *budget,
                               column **best, size_t *matches, llot_error *error) {
    const candidate *file = &files[which];
    *best = NULL;
    for (size_t i = 0; i < file->columns.column_count; i++) {
        column *column = &file->columns.columns[i];
        if (!column->codes || (column->levels.count <= *matches && *best))
            continue;
        SCOPED_ARENA(scratch, budget);
        names keys;
        examples ignored;
        size_t found, exact;
        names given;
        TRY(names_from(file, column, &scratch, &given, error));
        TRY(names_make_unique(&given, &scratch, &keys, &ignored, error));
        TRY(count_matches(&keys, &files[1 - which].list->names, budget, &found, &exact, error));
        if (found > *matches) {
            *matches = found;
            *best = column;
        }
    }
    return LLOT_OK;
}

static const char *column_option(const candidate *file) {
    return option_spec_of(file->list->side == SIDE_SPOTS ? OPTION_SPATIAL_GENE_COLUMN
                                                         : OPTION_CELLS_GENE_COLUMN)
        ->info.name;
}

static llot_status no_such_column(const candidate *file, const char *name, llot_error *error) {
    examples titles = {0};
    for (size_t i = 0; i < file->columns.column_count; i++)
        examples_add(&titles, file->columns.columns[i].name, 20);
    return FAIL(error, LLOT_ERROR_INPUT, "%s has no gene column '%s'\n  it has %s",
                file->list->path, name, titles.count ? titles.text : "none");
}

llot_status genes_require_names(const char *path, const matrix_reader *reader, llot_error *error) {
    if (reader->gene_names.count == 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s does not name its genes, so they cannot be matched\n"
                    "  add their names as a header or a first column, or say where they are with "
                    "--genes-in, --header and --row-names",
                    path);
    return LLOT_OK;
}

static llot_status read_names(const llot_options *options, candidate *file, arena *scratch,
                              arena *arena, llot_error *error) {
    gene_list *list = file->list;
    if (!list->reader)
        return LLOT_OK;
    TRY(genes_require_names(list->path, list->reader, error));
    TRY(matrix_annotations(list->reader, true, scratch, &file->columns, error));
    const option_id id = option_for_side(options, OPTION_GENE_COLUMN, list->side);
    const char *title = option_text(options, id);
    const column *found = title ? frame_column(&file->columns, title) : NULL;
    if (title && !found && id != OPTION_GENE_COLUMN)
        return no_such_column(file, title, error);
    file->chosen = found != NULL;
    file->given = list->reader->gene_names;
    if (!found)
        return names_make_unique(&list->reader->gene_names, arena, &list->names, &file->renamed,
                                 error);
    column named = *found;
    return name_by(file, &named, arena, error);
}

/* --gene-column applies to whichever file has the column, but one of them must. */
static llot_status check_shared_option(const llot_options *options, const candidate files[2],
                                       llot_error *error) {
    const char *title = option_text(options, OPTION_GENE_COLUMN);
    if (!title || files[0].chosen || files[1].chosen)
        return LLOT_OK;
    const bool first = files[0].columns.column_count > files[1].columns.column_count;
    return no_such_column(&files[first ? 0 : 1], title, error);
}

/* A file saved from a matrix without names, or by SeuratDisk, numbers its genes and may keep their
 * names in a column. Numbers would match the other file's numbers, and mean nothing. */
static llot_status replace_numbers(const journal *journal, candidate files[2], size_t which,
                                   arena *arena, llot_error *error) {
    candidate *file = &files[which];
    if (file->chosen || !file->list->reader || !names_are_serial(&file->list->names))
        return LLOT_OK;
    column *best = NULL;
    size_t matches = 0;
    if (!names_are_serial(&files[1 - which].list->names))
        TRY(best_column(files, which, arena->budget, &best, &matches, error));
    for (size_t i = 0; !best && i < file->columns.column_count; i++) {
        column *column = &file->columns.columns[i];
        if (column->codes && !column->numbers &&
            (is_symbol_title(column->name) || mostly_ids(&column->levels)))
            best = column;
    }
    if (!best)
        return journal_warn(journal, error, "%s only numbers its genes (%s)", file->list->path,
                            examples_of(&file->list->names, 3).text);
    TRY(name_by(file, best, arena, error));
    return journal_note(journal, error,
                        "%s only numbers its genes: took their names from the column %s; --%s "
                        "overrides",
                        file->list->path, best->name, column_option(file));
}

/* An exact match counts double, since one genome's ITM2C is also like the other's Itm2c. */
static llot_status merit_of(const names *keys, const names *others, budget *budget, size_t *merit,
                            llot_error *error) {
    size_t exact;
    TRY(count_matches(keys, others, budget, merit, &exact, error));
    *merit += exact;
    return LLOT_OK;
}

/* Drops the prefix of the genome that the other file has, if that matches more genes. */
static llot_status drop_genome(const journal *journal, candidate files[2], size_t which,
                               arena *arena, llot_error *error) {
    candidate *file = &files[which];
    const genome_prefixes prefixes = find_genome_prefixes(&file->list->names);
    const names *others = &files[1 - which].list->names;
    if (prefixes.count == 0 || !file->list->reader || names_are_serial(others))
        return LLOT_OK;
    size_t most;
    const char *best = NULL;
    TRY(merit_of(&file->list->names, others, arena->budget, &most, error));
    for (size_t i = 0; i < prefixes.count; i++) {
        SCOPED_ARENA(scratch, arena->budget);
        names stripped;
        size_t merit;
        TRY(strip_prefix(&file->list->names, prefixes.texts[i].text, &scratch, &stripped, error));
        TRY(merit_of(&stripped, others, arena->budget, &merit, error));
        best = merit > most ? prefixes.texts[i].text : best;
        most = larger(most, merit);
    }
    if (!best)
        return LLOT_OK;
    names stripped;
    examples renamed;
    TRY(strip_prefix(&file->list->names, best, arena, &stripped, error));
    file->given = stripped;
    TRY(names_make_unique(&stripped, arena, &file->list->names, &renamed, error));
    if (prefixes.count == 1)
        return journal_note(journal, error, "%s: dropped the prefix %s from its genes' names",
                            file->list->path, best);
    return journal_warn(journal, error,
                        "%s has the genes of %zu genomes: matched those with the prefix %s. The "
                        "others count in the totals, unless --layer picks one genome of a 10x .h5",
                        file->list->path, prefixes.count, best);
}

/* Where only one file names its genes by ids, they are named by its symbols instead. */
static llot_status prefer_symbols(const journal *journal, candidate files[2], arena *arena,
                                  llot_error *error) {
    const bool ids[2] = {mostly_ids(&files[0].list->names), mostly_ids(&files[1].list->names)};
    const size_t which = ids[1];
    candidate *file = &files[which];
    if (ids[0] == ids[1] || file->chosen)
        return LLOT_OK;
    SCOPED_ARENA(scratch, arena->budget);
    name_index others;
    TRY(name_index_build(&others, &scratch, &files[1 - which].list->names, false, error));
    column *best;
    size_t matches = names_count_known(&file->list->names, &others);
    TRY(best_column(files, which, arena->budget, &best, &matches, error));
    if (!best)
        return LLOT_OK;
    TRY(name_by(file, best, arena, error));
    return journal_note(journal, error,
                        "%s has gene ids where %s has symbols: named its genes by the column %s; "
                        "--%s overrides",
                        file->list->path, files[1 - which].list->path, best->name,
                        column_option(file));
}

/* The gene that `gene` is a copy of, as Olfm1-1 or Olfm1.1 is of Olfm1; or NOT_FOUND. */
static size_t original_of(const name_index *index, size_t gene) {
    const char *name = name_at(index->list, gene);
    size_t length = strlen(name);
    while (length > 0 && is_digit(name[length - 1]))
        length--;
    char stem[MAX_NAME_LENGTH];
    if (length < 2 || length > sizeof stem || !name[length] || !strchr("-.", name[length - 1]))
        return NOT_FOUND;
    memcpy(stem, name, length - 1);
    stem[length - 1] = '\0';
    return name_index_find(index, stem, NULL);
}

/* Gives a repeated name to the copy that varies most, so that an empty one cannot hide it. Where
 * the file itself has numbered the copies, they could be other genes, so the first must be empty.
 * A copy that the other file has too keeps its name, and with it its partner. */
static llot_status promote_copies(const journal *journal, candidate *file, const names *other_file,
                                  arena *arena, llot_error *error) {
    gene_list *list = file->list;
    const size_t count = list->names.count;
    if (!list->spread || !list->reader)
        return LLOT_OK;
    SCOPED_ARENA(scratch, arena->budget);
    uint32_t *name_of = NEW(&scratch, uint32_t, count), *holder = NEW(&scratch, uint32_t, count);
    name_index index, others;
    TRY(name_index_build(&index, &scratch, &list->names, false, error));
    TRY(name_index_build(&others, &scratch, other_file, false, error));
    for (uint32_t gene = 0; gene < count; gene++)
        name_of[gene] = holder[gene] = gene;
    examples promoted = {0};
    for (uint32_t gene = 0; gene < count; gene++) {
        const size_t first = original_of(&index, gene);
        if (first == NOT_FOUND || name_of[gene] != gene ||
            list->spread[gene] <= list->spread[holder[first]])
            continue;
        const bool numbered_here =
            strcmp(name_at(&list->names, gene), name_at(&file->given, gene)) != 0;
        if ((!numbered_here && list->spread[first] > 0) ||
            name_index_find(&others, name_at(&list->names, gene), NULL) != NOT_FOUND)
            continue;
        if (holder[first] == first)
            examples_add(&promoted, name_at(&list->names, first), 3);
        name_of[gene] = name_of[holder[first]];
        name_of[holder[first]] = gene;
        holder[first] = gene;
    }
    if (promoted.count == 0)
        return LLOT_OK;
    names swapped = {0};
    for (size_t gene = 0; gene < count; gene++) {
        const char *name = name_at(&list->names, name_of[gene]);
        TRY(names_add(&swapped, arena, name, strlen(name), error));
    }
    list->names = swapped;
    return journal_warn(journal, error,
                        "%s: the first copy of %zu genes (%s) is empty or varies less than a later "
                        "one, which took its name",
                        list->path, promoted.count, promoted.text);
}

static llot_status gather_keys(const candidate *file, arena *arena, gene_keys *keys,
                               llot_error *error) {
    const gene_list *list = file->list;
    *keys = (gene_keys){.count = list->names.count};
    for (size_t gene = 0; gene < keys->count; gene++) {
        const char *name = name_at(&list->names, gene);
        TRY(synonyms_add(&keys->names, arena, name, strlen(name), gene, error));
    }
    TRY(synonyms_find(&list->names, file->chosen ? &(frame){0} : &file->columns, arena, &keys->ids,
                      &keys->names, error));
    /* The file's own names count too where they have given way to a column's. */
    if (list->reader && !file->chosen && list->names.text != list->reader->gene_names.text &&
        mostly_ids(&list->reader->gene_names))
        TRY(synonyms_find(&list->reader->gene_names, &(frame){0}, arena, &keys->ids, &keys->names,
                          error));
    TRY(synonyms_settle(&keys->ids, 0, list->spread, arena, error));
    return synonyms_settle(&keys->names, keys->count, list->spread, arena, error);
}

static llot_status no_shared_genes(const candidate files[2], budget *budget, llot_error *error) {
    column *best[2];
    size_t matches[2] = {0};
    for (size_t which = 0; which < 2; which++)
        TRY(best_column(files, which, budget, &best[which], &matches[which], error));
    error_set(error, LLOT_ERROR_INPUT, "%s and %s share no genes", files[1].list->path,
              files[0].list->path);
    for (size_t which = 2; which-- > 0;)
        error_hint(error, "%s has %s", files[which].list->path,
                   examples_of(&files[which].list->names, 4).text);
    const size_t which = matches[1] >= matches[0];
    const matrix_reader *reader = files[which].list->reader;
    if (best[which])
        error_hint(error, "%s%s in %s matches %zu of them: pass --%s %s",
                   strncmp(reader->format, "h5ad", 4) == 0 ? "var/" : "the column ",
                   best[which]->name, files[which].list->path, matches[which],
                   column_option(&files[which]), best[which]->name);
    else
        error_hint(error, "give both files the same kind of gene names; if these are not genes, a "
                          "text matrix is the other way round: see --genes-in");
    return LLOT_ERROR_INPUT;
}

static llot_status report(const journal *journal, const candidate files[2],
                          const spelling_report *spelled, llot_error *error) {
    for (const candidate *file = files; file < files + 2; file++)
        if (file->renamed.count > 0)
            TRY(journal_warn(journal, error,
                             "%s has %zu repeated gene names (%s): the copy that varies most "
                             "keeps the name, and the others get -1, -2 and so on",
                             file->list->path, file->renamed.count, file->renamed.text));
    const struct {
        const examples *genes;
        const char *when;
    } ways[] = {{&spelled->by_id, "their ids are compared"},
                {&spelled->by_synonym,
                 "their symbols in other columns, or within longer names, are compared"},
                {&spelled->loose, "case or an id's version is ignored"},
                {&spelled->respelled, "punctuation and R's X are ignored"},
                {&spelled->dates, "a spreadsheet's dates are turned back into symbols"}};
    for (size_t i = 0; i < COUNT_OF(ways); i++)
        if (ways[i].genes->count > 0)
            TRY(journal_note(journal, error, "%zu genes match only when %s (%s)",
                             ways[i].genes->count, ways[i].when, ways[i].genes->text));
    if (spelled->unsure.count == 0)
        return LLOT_OK;
    return journal_warn(journal, error,
                        "%zu genes of %s stay unmatched, as several names differ from each only in "
                        "case or punctuation (%s); spell them alike in both files",
                        spelled->unsure.count, files[0].list->path, spelled->unsure.text);
}

/* Ensembl's ids tell the species by their letters, as in ENSG and ENSMUSG. */
static llot_status report_species(const journal *journal, const candidate files[2],
                                  const gene_keys keys[2], llot_error *error) {
    if (keys[0].ids.texts.count == 0 || keys[1].ids.texts.count == 0)
        return LLOT_OK;
    const char *ids[2] = {name_at(&keys[0].ids.texts, 0), name_at(&keys[1].ids.texts, 0)};
    const size_t letters = strcspn(ids[0], "0123456789");
    if (letters == strcspn(ids[1], "0123456789") && strncmp(ids[0], ids[1], letters) == 0)
        return LLOT_OK;
    return journal_warn(journal, error,
                        "%s and %s seem to be of two species (%s, %s): matched their genes by "
                        "symbol, which misses orthologs that are named differently",
                        files[0].list->path, files[1].list->path, ids[0], ids[1]);
}

static llot_status report_spoiled(const journal *journal, const candidate files[2],
                                  const gene_match *match, llot_error *error) {
    SCOPED_ARENA(scratch, &journal->run->budget);
    bool *matched[2] = {NEW(&scratch, bool, files[0].list->names.count),
                        NEW(&scratch, bool, files[1].list->names.count)};
    TRY(arena_check(&scratch, error));
    for (size_t gene = 0; gene < files[0].list->names.count; gene++)
        if (match->partner[gene] != UNMATCHED)
            matched[0][gene] = matched[1][match->partner[gene]] = true;
    for (size_t which = 0; which < 2; which++) {
        const examples spoiled = spreadsheet_names(&files[which].list->names, matched[which]);
        if (spoiled.count > 0 && files[which].list->reader)
            TRY(journal_warn(journal, error,
                             "%s: a spreadsheet seems to have turned %zu gene names into dates or "
                             "numbers, which stay unmatched (%s); restore their names",
                             files[which].list->path, spoiled.count, spoiled.text));
    }
    return LLOT_OK;
}

/* A quick sign that some gene will match: its name is one of the other file's names or symbols. */
static llot_status share_a_name(const candidate files[2], budget *budget, bool *share,
                                llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    name_index index;
    TRY(name_index_build(&index, &scratch, &files[0].list->names, false, error));
    const frame *columns = &files[1].columns;
    *share = names_count_known(&files[1].list->names, &index) > 0;
    for (size_t i = 0; i < columns->column_count && !*share && !files[1].chosen; i++)
        *share = is_symbol_title(columns->columns[i].name) &&
                 names_count_known(&columns->columns[i].levels, &index) > 0;
    return LLOT_OK;
}

llot_status genes_match(const journal *journal, const llot_options *options, gene_list lists[2],
                        arena *arena, gene_match *match, llot_error *error) {
    budget *budget = &journal->run->budget;
    SCOPED_ARENA(scratch, budget);
    candidate files[2] = {{.list = &lists[0]}, {.list = &lists[1]}};
    for (size_t which = 0; which < 2; which++)
        TRY(read_names(options, &files[which], &scratch, arena, error));
    TRY(check_shared_option(options, files, error));
    bool surely_match = false;
    if (!match)
        TRY(share_a_name(files, budget, &surely_match, error));
    if (surely_match)
        return LLOT_OK;
    gene_match trial;
    match = match ? match : &trial;
    *match = (gene_match){.partner = NEW(arena, uint32_t, lists[0].names.count)};
    TRY(arena_check(arena, error));
    for (size_t which = 0; which < 2; which++)
        TRY(replace_numbers(journal, files, which, arena, error));
    for (size_t which = 0; which < 2; which++)
        TRY(drop_genome(journal, files, which, arena, error));
    TRY(prefer_symbols(journal, files, arena, error));
    gene_keys keys[2];
    for (size_t which = 0; which < 2; which++) {
        TRY(promote_copies(journal, &files[which], &lists[1 - which].names, arena, error));
        TRY(gather_keys(&files[which], &scratch, &keys[which], error));
    }
    spelling_report spelled;
    TRY(spellings_match(budget, keys, match, &spelled, error));
    if (match->exact + match->loose == 0)
        return no_shared_genes(files, budget, error);
    TRY(report(journal, files, &spelled, error));
    if (spelled.shared_ids == 0)
        TRY(report_species(journal, files, keys, error));
    return report_spoiled(journal, files, match, error);
}
