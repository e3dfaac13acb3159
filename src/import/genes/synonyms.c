#include "import/genes/synonyms.h"

#include "formats/gene_ids.h"
#include "formats/text/words.h"
#include "import/naming.h"

#include <strings.h>

llot_status synonyms_add(synonyms *list, arena *arena, const char *text, size_t length, size_t gene,
                         llot_error *error) {
    TRY(arena_reserve(arena, &list->genes, &list->capacity, list->texts.count + 1,
                      sizeof *list->genes, error));
    list->genes[list->texts.count] = (uint32_t)gene;
    return names_add(&list->texts, arena, text, length, error);
}

bool is_symbol_title(const char *title) {
    return strcasestr(title, "symbol") ||
           is_one_of(title, "feature_name features feature gene_name gene_names genename gene "
                            "genes name gene_short_name external_gene_name _index");
}

static bool holds_entrez_ids(const column *column) {
    return strncasecmp(column->name, "entrez", strlen("entrez")) == 0;
}

static bool names_genes(const column *column) {
    return column->codes && !names_are_serial(&column->levels) &&
           (is_symbol_title(column->name) || mostly_ids(&column->levels) ||
            is_one_of(column->name, "gene_id gene_ids geneid"));
}

typedef struct search {
    const names *own;
    arena *arena;
    synonyms *ids, *symbols;
} search;

/* A bare number may be a row's, and would match another gene's row in the other file. */
static llot_status add_parts(const search *search, size_t gene, const char *text,
                             bool takes_numbers, llot_error *error) {
    const gene_name_parts parts = gene_name_split(text);
    const char *own = name_at(search->own, gene);
    const size_t length = parts.symbol_length;
    if (parts.id_length > 0)
        TRY(synonyms_add(search->ids, search->arena, parts.id, parts.id_length, gene, error));
    if (length == 0 || (strncasecmp(parts.symbol, own, length) == 0 && !own[length]) ||
        (!takes_numbers && strspn(parts.symbol, "0123456789") >= length) || means_missing(text) ||
        is_one_of(text, "none - -- . ? 0 -1"))
        return LLOT_OK;
    return synonyms_add(search->symbols, search->arena, parts.symbol, length, gene, error);
}

llot_status synonyms_find(const names *own, const frame *columns, arena *arena, synonyms *ids,
                          synonyms *symbols, llot_error *error) {
    const search search = {own, arena, ids, symbols};
    for (size_t gene = 0; gene < own->count; gene++)
        TRY(add_parts(&search, gene, name_at(own, gene), false, error));
    for (size_t i = 0; i < columns->column_count; i++) {
        SCOPED_ARENA(scratch, arena->budget);
        column column = columns->columns[i];
        const bool entrez = holds_entrez_ids(&column);
        if (!entrez && !names_genes(&column))
            continue;
        TRY(column_spell(&column, own->count, &scratch, error));
        for (size_t gene = 0; gene < own->count; gene++)
            TRY(add_parts(&search, gene, column_text(&column, gene), entrez, error));
    }
    return LLOT_OK;
}

llot_status synonyms_settle(synonyms *list, size_t settled, const double *spread, arena *arena,
                            llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    names *texts = &list->texts;
    if (texts->count == settled)
        return LLOT_OK;
    name_index index;
    bool *repeats = NEW(&scratch, bool, texts->count);
    TRY(name_index_build(&index, &scratch, texts, false, error));
    for (size_t i = settled; i < texts->count; i++) {
        const size_t first = name_index_find(&index, name_at(texts, i), NULL);
        repeats[i] = first < i;
        if (spread && first >= settled && spread[list->genes[i]] > spread[list->genes[first]])
            list->genes[first] = list->genes[i];
    }
    /* In place, since the list only shrinks. */
    size_t kept = settled, size = texts->starts[settled];
    for (size_t i = settled; i < texts->count; i++) {
        if (repeats[i])
            continue;
        const size_t length = strlen(name_at(texts, i)) + 1;
        memmove(texts->text + size, name_at(texts, i), length);
        list->genes[kept] = list->genes[i];
        texts->starts[kept++] = size;
        size += length;
    }
    texts->count = kept;
    texts->text_size = size;
    return LLOT_OK;
}
