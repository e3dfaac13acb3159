#include "formats/non_genes.h"

#include "base/numbers.h"
#include "formats/text/decimal.h"
#include "formats/text/words.h"

#include <stdio.h>

/* More measures than any vendor's table has. */
#define MOST_MEASURES ((size_t)128)
#define EXAMPLES 4
#define SEPARATORS "_. -:()"

/* Each is followed by a number or a separator. BLANK alone would take the fly's gene blanks. */
static const char *const control_stems[] = {
    "blank",           "negprb",          "negprobe",           "negative",
    "negcontrol",      "negcontrolprobe", "negcontrolcodeword", "systemcontrol",
    "falsecode",       "genomiccontrol",  "unassignedcodeword", "deprecatedcodeword",
    "intergenicregion"};

/* What HTSeq and STAR call the reads that they gave to no gene. */
#define UNCOUNTED_READS                                                                            \
    "__no_feature __ambiguous __too_low_aqual __not_aligned __alignment_not_unique n_unmapped "    \
    "n_multimapping n_nofeature n_ambiguous"

#define MEASURES                                                                                   \
    "fov field area volume width height aspectratio perimeter circularity eccentricity solidity "  \
    "anisotropy diameter radius id index cell cellid entityid barcode slide sample batch section " \
    "slice bregma in_tissue intissue tissue n_genes ngenes ngene ncount ncounts nfeature numi "    \
    "counts imagerow imagecol xcoord ycoord zcoord centerx centery sdimx sdimy sdimz cluster "     \
    "leiden louvain celltype cell_type orig_ident unnamed:_0 ...1 dapi polyt n_cells size_factor " \
    "sizefactor library_size doublet_score field_of_view total grand_total"

/* One of these among the several words of a name makes it a measure. */
#define MEASURE_WORDS                                                                              \
    "fov centroid center centre centerx centery coord coords coordinate position location pxl px " \
    "pixel um area volume perimeter count counts ncount nfeature umi umis transcripts percent "    \
    "pct qc dapi polyt id total clusters snn umap tsne"

/* What may stand before x, y, z, row or col, as in min_x, or before a number, as in SPATIAL_1. */
#define AXIS_STEMS "min max global local pos spot cell image array raw adj new spatial"

bool is_feature_type_title(const char *title) {
    return is_one_of(title, "feature_types feature_type featuretype featuretypes modality type");
}

bool is_non_gene_type(const char *type) {
    return is_one_of(type, "antibody_capture antigen_capture protein_expression protein adt hto "
                           "crispr_guide_capture multiplexing_capture peaks atac "
                           "negative_control_probe negative_control_codeword genomic_control "
                           "unassigned_codeword deprecated_codeword blank_codeword");
}

llot_status genes_by_type(matrix_reader *reader, const column *types, size_t count, bool **kept,
                          llot_error *error) {
    *kept = NULL;
    if (!types->codes)
        return LLOT_OK;
    SCOPED_ARENA(scratch, reader->arena.budget);
    bool *is_gene = NEW(&scratch, bool, types->levels.count), any_gene = false;
    TRY(arena_check(&scratch, error));
    for (size_t level = 0; level < types->levels.count; level++)
        any_gene |= is_gene[level] =
            is_one_of(name_at(&types->levels, level), "gene_expression gex");
    /* A bare `type` may be the genes' biotype, in which `protein` is a gene. */
    bool any_rna = any_gene;
    for (size_t level = 0; level < types->levels.count; level++)
        any_rna |= is_one_of(name_at(&types->levels, level), "rna");
    if (!any_rna && types->name && is_one_of(types->name, "type"))
        return LLOT_OK;
    non_genes others = {0};
    for (size_t level = 0; level < types->levels.count; level++) {
        const char *type = name_at(&types->levels, level);
        is_gene[level] |= means_missing(type) || is_one_of(type, "none") ||
                          (!any_gene && !is_non_gene_type(type));
        if (!is_gene[level])
            non_genes_add(&others, type);
    }
    bool *flags = NEW(&reader->arena, bool, count);
    TRY(arena_check(&reader->arena, error));
    size_t genes = 0;
    for (size_t i = 0; i < count; i++)
        genes += flags[i] = types->codes[i] == MISSING_CODE || is_gene[types->codes[i]];
    if (genes == count)
        return LLOT_OK;
    if (genes == 0)
        return FAIL(error, LLOT_ERROR_INPUT, "%s has no Gene Expression features, only %s",
                    reader->path, others.examples);
    *kept = flags;
    return matrix_guess(reader, error,
                        "left out %zu of %zu features, which are not Gene Expression (%s)",
                        count - genes, count, others.examples);
}

/* What follows `stem` at the start of `name`, whose words may be set apart; or NULL. */
static const char *past_stem(const char *name, const char *stem) {
    for (; *stem; stem++, name++) {
        name += *name == ' ' || *name == '_' || *name == '.';
        if ((*name | 0x20) != *stem)
            return NULL;
    }
    return name;
}

bool is_control_probe(const char *name) {
    for (size_t i = 0; i < COUNT_OF(control_stems); i++) {
        const char *rest = past_stem(name, control_stems[i]);
        if (rest && *rest && (is_digit(*rest) || strchr(SEPARATORS, *rest)))
            return true;
    }
    return (*name == '_' || *name == 'N') && is_one_of(name, UNCOUNTED_READS);
}

/* Copies the word at `*at`, cut short if it is long, and moves past the separators after it. */
static short_text next_word(const char **at) {
    short_text word;
    const size_t length = strcspn(*at, SEPARATORS), kept = smaller(length, sizeof word.text - 1);
    memcpy(word.text, *at, kept);
    word.text[kept] = '\0';
    *at += length + strspn(*at + length, SEPARATORS);
    return word;
}

static bool has_measure_word(const char *name) {
    const char *at = name;
    const short_text first = next_word(&at);
    if (*at == '\0')
        return false;
    if (is_one_of(first.text, AXIS_STEMS) && is_one_of(at, "x y z row col"))
        return true;
    if (is_one_of(name, "spatial_1 spatial_2 spatial_3"))
        return true;
    /* CosMx's stains, as in Mean.PanCK. MAX.1 is the gene, made unique. */
    if ((strncmp(name, "Mean.", 5) == 0 || strncmp(name, "Max.", 4) == 0) && !is_digit(*at))
        return true;
    for (at = name; *at;)
        if (is_one_of(next_word(&at).text, MEASURE_WORDS))
            return true;
    return false;
}

static bool is_paired(const char *name, const char *own, const char *before, const char *after,
                      const char *partner) {
    return is_one_of(name, own) && (is_one_of(before, partner) || is_one_of(after, partner));
}

bool is_measure(const char *name, const char *two_before, const char *before, const char *after) {
    /* Most genes are one word with a digit in it, which no measure is. */
    if (!strpbrk(name, SEPARATORS) && strpbrk(name, "0123456789"))
        return false;
    return is_one_of(name, MEASURES) || has_measure_word(name) ||
           is_paired(name, "x", before, after, "x y") || is_paired(name, "y", before, after, "x") ||
           is_paired(name, "row", before, after, "col") ||
           is_paired(name, "col", before, after, "row") ||
           (is_one_of(name, "z") && is_one_of(before, "y") && is_one_of(two_before, "x"));
}

static const char *name_or_none(const names *list, size_t index) {
    return index < list->count ? name_at(list, index) : "";
}

bool is_measure_at(const names *list, size_t index) {
    return is_measure(name_at(list, index), index > 1 ? name_at(list, index - 2) : "",
                      index > 0 ? name_at(list, index - 1) : "", name_or_none(list, index + 1));
}

bool measures_stand_out(const names *list) {
    size_t measures = 0;
    for (size_t i = 0; i < list->count && measures <= MOST_MEASURES; i++)
        measures += is_measure_at(list, i);
    return measures <= MOST_MEASURES && measures < list->count;
}

void non_genes_add(non_genes *found, const char *name) {
    const size_t used = strlen(found->examples);
    if (found->count <= EXAMPLES)
        (void)snprintf(found->examples + used, sizeof found->examples - used, "%s%.40s",
                       found->count ? ", " : "", found->count < EXAMPLES ? name : "...");
    found->count++;
}

llot_status non_genes_report(const non_genes *found, matrix_reader *reader, llot_error *error) {
    if (found->count == 0)
        return LLOT_OK;
    return matrix_guess(reader, error,
                        "%zu of its features are not genes, and stay out of the totals (%s); "
                        "--non-genes keep overrides",
                        found->count, found->examples);
}

llot_status non_genes_drop(matrix_reader **reader, llot_error *error) {
    const names *list = &(*reader)->gene_names;
    SCOPED_ARENA(scratch, (*reader)->arena.budget);
    bool *kept = NEW(&scratch, bool, list->count);
    TRY(arena_check(&scratch, error));
    const bool measures = measures_stand_out(list);
    non_genes found = {0};
    for (size_t i = 0; i < list->count; i++) {
        kept[i] = !is_control_probe(name_at(list, i)) && !(measures && is_measure_at(list, i));
        if (!kept[i])
            non_genes_add(&found, name_at(list, i));
    }
    if (found.count == 0 || found.count == list->count)
        return LLOT_OK;
    TRY(non_genes_report(&found, *reader, error));
    return matrix_select(reader, NULL, kept, error);
}
