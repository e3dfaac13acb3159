#include "formats/text/orientation.h"

#include "base/numbers.h"
#include "formats/gene_ids.h"
#include "formats/text/decimal.h"
#include "formats/text/dialect.h"

#include <math.h>

#define LOOKED_AT ((size_t)1000)
#define SHORTEST_BARCODE 10
#define LONGEST_SYMBOL 15
/* How much more one edge must look like genes than the other, on the scale of gene_likeness. */
#define TELLING 0.25

static bool is_barcode(const char *name) {
    for (; *name; name++)
        if (strspn(name, "ACGTN") >= SHORTEST_BARCODE)
            return true;
    return false;
}

/* Whether `name` is one of the words and then a number, as in cell_12 or ENSG00000141510. */
static bool is_numbered(const char *name, const char *words) {
    char word[16];
    const size_t length = strcspn(name, "0123456789_-. ");
    if (length >= sizeof word ||
        !is_digit(name[length + (name[length] && !is_digit(name[length]))]))
        return false;
    memcpy(word, name, length);
    word[length] = '\0';
    return is_one_of(word, words) || (is_one_of("ens", words) && strncmp(word, "ENS", 3) == 0);
}

/* From -1, surely a spot or a cell, to 1, surely a gene. */
static double gene_likeness(const char *name) {
    const size_t length = strlen(name);
    if (is_barcode(name) || is_numbered(name, "cell spot bead bin barcode obs sample"))
        return -1;
    if (is_numbered(name, "gene feature ens fbgn wbgene") || gene_name_split(name).id_length > 0)
        return 1;
    if (strspn(name + (*name == 'V' || *name == 'X'), "0123456789x_-.") + 1 >= length &&
        strpbrk(name, "0123456789") && (is_digit(*name) || *name == 'V' || *name == 'X'))
        return -0.5; /* A serial number or a position, but also an Entrez id. */
    return length > LONGEST_SYMBOL ? -0.5 : 0;
}

static double mean_likeness(const names *list) {
    const size_t count = smaller(list->count, LOOKED_AT);
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += gene_likeness(name_at(list, i));
    return count ? sum / (double)count : 0;
}

/* The other file's names may include its spots or cells, which say nothing about genes. */
static size_t count_known(const names *list, const name_index *known) {
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        count += name_index_find(known, name_at(list, i), NULL) != NOT_FOUND &&
                 gene_likeness(name_at(list, i)) > -1;
    return count;
}

static const char *decide(const orientation_clues *clues, const name_index *known, bool *in_rows) {
    *in_rows = clues->columns->count == 0;
    if (clues->rows->count == 0 || clues->columns->count == 0)
        return "only those have names";

    const size_t in_first = known ? count_known(clues->rows, known) : 0;
    const size_t in_header = known ? count_known(clues->columns, known) : 0;
    const double lean = mean_likeness(clues->rows) - mean_likeness(clues->columns) +
                        is_gene_heading(clues->corner) - is_observation_heading(clues->corner);
    const bool looks_tell = fabs(lean) >= TELLING;
    *in_rows = in_first > in_header;
    if (in_first != in_header && (in_first == 0 || in_header == 0 || !looks_tell))
        return "their names occur in the other input";
    *in_rows = lean > 0;
    if (looks_tell)
        return "their names look more like genes";
    *in_rows = clues->usually_rows;
    return "that is usual, and the names do not tell";
}

llot_status orient(matrix_reader *reader, const matrix_request *request,
                   const orientation_clues *clues, bool *genes_in_rows, llot_error *error) {
    if (is_chosen(request->genes_in)) {
        *genes_in_rows = strcmp(request->genes_in, "rows") == 0;
        return LLOT_OK;
    }
    SCOPED_ARENA(scratch, reader->arena.budget);
    name_index known;
    if (request->known_genes)
        TRY(name_index_build(&known, &scratch, request->known_genes->list, true, error));
    const char *reason = decide(clues, request->known_genes ? &known : NULL, genes_in_rows);
    return matrix_guess(reader, error, "took the %s for genes, as %s; %sgenes-in overrides",
                        *genes_in_rows ? "rows" : "columns", reason, option_prefix(request));
}
