#include "import/genes/aliases.h"

#include "dataset/records.h"
#include "import/genes/spellings.h"

#include <strings.h>

#define ALIAS_NAMES "aliases/names"
#define ALIAS_GENES "aliases/genes"

/* Adds the names that `reader` has for the cells' genes, which are called `own`. `gene_of` gives
 * the cells' gene for each of the reader's, or is NULL if they are the same. */
static llot_status gather(matrix_reader *reader, const uint32_t *gene_of, const names *own,
                          arena *arena, synonyms *aliases, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const names *listed = &reader->gene_names;
    frame frame;
    synonyms all = {0};
    TRY(matrix_annotations(reader, true, &scratch, &frame, error));
    for (size_t gene = names_are_serial(listed) ? listed->count : 0; gene < listed->count; gene++)
        TRY(synonyms_add(&all, &scratch, name_at(listed, gene), strlen(name_at(listed, gene)), gene,
                         error));
    TRY(synonyms_find(listed, &frame, &scratch, &all, &all, error));
    for (size_t i = 0; i < all.texts.count; i++) {
        const char *text = name_at(&all.texts, i);
        const uint32_t gene = gene_of ? gene_of[all.genes[i]] : all.genes[i];
        const bool listed_already =
            i >= listed->count && strcmp(text, name_at(listed, all.genes[i])) == 0;
        if (gene != UNMATCHED && *text && !listed_already && strcmp(text, name_at(own, gene)) != 0)
            TRY(synonyms_add(aliases, arena, text, strlen(text), gene, error));
    }
    return LLOT_OK;
}

llot_status aliases_save(const dataset *dataset, matrix_reader *const readers[2],
                         const gene_match *match, budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    const names *own = &dataset->sides[SIDE_CELLS].genes;
    synonyms found = {0};
    TRY(gather(readers[SIDE_CELLS], NULL, own, &scratch, &found, error));
    TRY(gather(readers[SIDE_SPOTS], match->partner, own, &scratch, &found, error));
    if (found.texts.count == 0)
        return LLOT_OK;
    TRY(names_save(dataset->data, ALIAS_NAMES, 0, &found.texts, error));
    return database_put_array(dataset->data, ALIAS_GENES, 0, found.genes,
                              found.texts.count * sizeof *found.genes, error);
}

static llot_status load(const dataset *dataset, gene_aliases *aliases, arena *arena,
                        llot_error *error) {
    const names *own = &dataset->sides[SIDE_CELLS].genes;
    names stored = {0};
    uint32_t *genes = NULL;
    bool present;
    TRY(database_has(dataset->data, KEY(ALIAS_NAMES, 0, 0), &present, error));
    if (present) {
        TRY(names_load(dataset->data, ALIAS_NAMES, 0, arena, &stored, error));
        TRY(items_load(dataset->data, ALIAS_GENES, 0, arena, &genes, stored.count, sizeof *genes,
                       error));
    }
    aliases->genes = NEW(arena, uint32_t, own->count + stored.count);
    TRY(arena_check(arena, error));
    for (size_t i = 0; i < own->count + stored.count; i++) {
        const bool is_own = i < own->count || !genes;
        const char *text = is_own ? name_at(own, i) : name_at(&stored, i - own->count);
        aliases->genes[i] = is_own ? (uint32_t)i : genes[i - own->count];
        if (aliases->genes[i] >= own->count)
            return record_is_wrong(dataset->data, ALIAS_GENES, error);
        respelled key;
        respell_gene(text, &key);
        TRY(names_add(&aliases->texts, arena, text, strlen(text), error));
        TRY(names_add(&aliases->keys, arena, key.text, key.length, error));
    }
    return name_index_build(&aliases->index, arena, &aliases->keys, true, error);
}

/* The genes that have `text` in `list`, from its item `first` on; `*gene` is the last of them. */
static examples list_bearers(const dataset *dataset, const gene_aliases *aliases, const names *list,
                             const char *text, size_t first, size_t *gene) {
    examples bearers = {0};
    const bool exactly = list == &aliases->texts;
    for (size_t i = first, earlier = NOT_FOUND; i < list->count; i++) {
        if ((exactly ? strcmp : strcasecmp)(name_at(list, i), text) != 0 ||
            aliases->genes[i] == earlier)
            continue;
        *gene = earlier = aliases->genes[i];
        examples_add(&bearers, name_at(&dataset->sides[SIDE_CELLS].genes, earlier), 4);
    }
    return bearers;
}

llot_status aliases_find(const dataset *dataset, gene_aliases *aliases, arena *arena,
                         const char *name, size_t *gene, llot_error *error) {
    if (!aliases->index.slots)
        TRY(load(dataset, aliases, arena, error));
    respelled key;
    bool repeated;
    respell_gene(name, &key);
    const size_t first = name_index_find(&aliases->index, key.text, &repeated);
    *gene = first == NOT_FOUND ? NOT_FOUND : aliases->genes[first];
    if (!repeated)
        return LLOT_OK;
    examples bearers = list_bearers(dataset, aliases, &aliases->texts, name, first, gene);
    if (bearers.count == 0)
        bearers = list_bearers(dataset, aliases, &aliases->keys, key.text, first, gene);
    if (bearers.count == 1)
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_INPUT, "'%.200s' could be several genes\n  did you mean %s?",
                name, bearers.text);
}
