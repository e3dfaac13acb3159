#include "model/gene_choice.h"

#include "dataset/expression.h"

#include <string.h>
#include <strings.h>

/* A slice has a panel of its own if it lacks at least FEWEST_LACKING genes, each of which the other
 * slices show so often that it would be expected at this many of its spots. */
#define SURELY_EXPECTED 30.0
#define FEWEST_LACKING 3
#define LACKING_SHARE 0.02 /* Of the genes that are expected so surely; fewer are biology. */

static bool is_mitochondrial(const char *name) {
    return strncasecmp(name, "mt", 2) == 0 && name[2] != 0 && strchr("-:._", name[2]);
}

static size_t drop_genes(const bool *unwanted, size_t fewest, gene_set *genes) {
    size_t dropped = 0;
    for (size_t k = 0; k < genes->count; k++)
        dropped += unwanted[k];
    if (genes->count - dropped < fewest)
        return 0;
    for (size_t k = 0, kept = 0; k < genes->count; k++)
        if (!unwanted[k])
            genes->shared[kept++] = genes->shared[k];
    genes->count -= dropped;
    return dropped;
}

/* Fills slices x genes `shown` with the number of spots that show each gene. */
static llot_status count_by_slice(run *run, const dataset *dataset, gene_set genes, uint32_t *shown,
                                  llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const uint32_t *in_spots = genes_on_side(dataset, SIDE_SPOTS, genes, &scratch);
    expression_reader *reader;
    TRY(arena_check(&scratch, error));
    TRY(expression_reader_new(dataset, SIDE_SPOTS, in_spots, genes.count, SCALE_RAW, &scratch,
                              &reader, error));
    for (size_t spot = 0; spot < dataset->sides[SIDE_SPOTS].count; spot++) {
        if (spot % PANEL_WIDTH == 0) {
            TRY(run_poll(run, error));
            TRY(expression_seek(reader, spot / PANEL_WIDTH, error));
        }
        const sparse_row row = expression_next_row(reader);
        for (size_t at = 0; at < row.count; at++)
            shown[dataset->slices.codes[spot] * genes.count + row.columns[at]]++;
    }
    return LLOT_OK;
}

/* `all` is `shown` over all slices. The slice's depth is judged by the genes that it does show. */
static bool has_own_panel(const uint32_t *shown, const double *all, size_t genes) {
    double here = 0, elsewhere = 0, sure = 0, lacking = 0;
    for (size_t k = 0; k < genes; k++) {
        here += shown[k];
        elsewhere += shown[k] > 0 ? all[k] - shown[k] : 0;
    }
    for (size_t k = 0; k < genes; k++) {
        const bool expected = (all[k] - shown[k]) * here > SURELY_EXPECTED * elsewhere;
        sure += expected;
        lacking += expected && shown[k] == 0;
    }
    return lacking >= FEWEST_LACKING && lacking >= LACKING_SHARE * sure;
}

static llot_status mark_unmeasured(run *run, const dataset *dataset, gene_set genes, bool *unwanted,
                                   uint32_t *first_slice, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const size_t slices = dataset->slices.levels.count;
    uint32_t *shown = arena_alloc(&scratch, slices, genes.count * sizeof *shown);
    double *all = NEW(&scratch, double, genes.count);
    TRY(arena_check(&scratch, error));
    TRY(count_by_slice(run, dataset, genes, shown, error));
    for (size_t at = 0; at < slices * genes.count; at++)
        all[at % genes.count] += shown[at];
    for (size_t slice = slices; slice-- > 0;) {
        if (!has_own_panel(shown + slice * genes.count, all, genes.count))
            continue;
        *first_slice = (uint32_t)slice;
        for (size_t k = 0; k < genes.count; k++)
            unwanted[k] |= shown[slice * genes.count + k] == 0;
    }
    return LLOT_OK;
}

llot_status leave_out_genes(run *run, const dataset *dataset, size_t fewest, gene_set *genes,
                            genes_left_out *left_out, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    bool *unwanted = NEW(&scratch, bool, genes->count);
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < genes->count; k++)
        for (side_id side = SIDE_SPOTS; side <= SIDE_CELLS; side++)
            unwanted[k] |= is_mitochondrial(
                name_at(&dataset->sides[side].genes, dataset->shared[side][genes->shared[k]]));
    *left_out = (genes_left_out){drop_genes(unwanted, fewest, genes), 0, NO_LABEL};
    if (dataset->slices.levels.count < 2)
        return LLOT_OK;
    memset(unwanted, 0, genes->count * sizeof *unwanted);
    TRY(mark_unmeasured(run, dataset, *genes, unwanted, &left_out->slice, error));
    left_out->unmeasured = drop_genes(unwanted, fewest, genes);
    return LLOT_OK;
}

void announce_genes_left_out(const run *run, const dataset *dataset, genes_left_out left_out) {
    if (left_out.mitochondrial > 0)
        run_note(run, "leaving %zu mitochondrial genes out of the fit; they can still be predicted",
                 left_out.mitochondrial);
    if (left_out.slice == NO_LABEL)
        return;
    const char *slice = name_at(&dataset->slices.levels, left_out.slice);
    if (left_out.unmeasured > 0)
        run_warn(run,
                 "%zu genes are zero throughout a slice, such as %s, which cannot have measured "
                 "them; they are left out of the fit, and fitting each slice alone would use them",
                 left_out.unmeasured, slice);
    else
        run_warn(run,
                 "slice %s has next to no genes in common with the others, and its zeros will be "
                 "taken for measurements; fit each slice alone",
                 slice);
}
