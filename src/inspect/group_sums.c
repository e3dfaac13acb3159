/* llot_sum_coupling and llot_mean_expression: sums over groups of spots and cells, with a bound on
 * the work. Both kinds of data are stored in blocks of PANEL_WIDTH, so the sample is of blocks. */
#include "llot/browse.h"

#include "coupling/entries.h"
#include "inspect/sides.h"
#include "query/sweep.h"

#include <math.h>

/* Decoding and normalizing one count takes about as long as reading this many entries. */
#define ENTRIES_PER_COUNT 8.0

typedef struct block_list {
    size_t count;
    uint32_t *indices;
} block_list;

static llot_status check_groups(const uint32_t *groups, size_t length, size_t count, side_id side,
                                llot_error *error) {
    for (size_t i = 0; i < length; i++)
        if (groups[i] != LLOT_NO_GROUP && groups[i] >= count)
            return FAIL(error, LLOT_ERROR_USAGE, "item %zu of the %s is in group %u of only %zu", i,
                        side_noun(side), groups[i], count);
    return LLOT_OK;
}

/* Lists the blocks that hold a member of a group. If they would cost more than "max-entries", at
 * `entries_per_block` each, it keeps evenly spaced ones and takes the rest out of their groups. */
static llot_status sample_blocks(const llot_options *options, double entries_per_block,
                                 uint32_t *groups, size_t length, arena *arena, block_list *blocks,
                                 llot_error *error) {
    uint32_t *indices = NEW(arena, uint32_t, blocks_of(length, PANEL_WIDTH));
    TRY(arena_check(arena, error));
    size_t wanted = 0;
    for (size_t i = 0; i < length; i++)
        if (groups[i] != LLOT_NO_GROUP && (wanted == 0 || indices[wanted - 1] != i / PANEL_WIDTH))
            indices[wanted++] = (uint32_t)(i / PANEL_WIDTH);
    const double affordable = option_number(options, OPTION_MAX_ENTRIES, 0) / entries_per_block;
    const size_t kept = affordable < (double)wanted ? larger(1, (size_t)affordable) : wanted;
    *blocks = (block_list){0, indices};
    for (size_t k = 0; k < wanted; k++) {
        if (k == (2 * blocks->count + 1) * wanted / (2 * kept)) {
            indices[blocks->count++] = indices[k];
            continue;
        }
        for (size_t j = 0; j < block_length(length, PANEL_WIDTH, indices[k]); j++)
            groups[indices[k] * PANEL_WIDTH + j] = LLOT_NO_GROUP;
    }
    return LLOT_OK;
}

typedef struct summation {
    sweep sweep;
    const uint32_t *spot_groups, *cell_groups;
    size_t rows, columns;
    size_t width; /* The most groups that one panel's cells can be in. */
    bool *strips; /* Those that hold a spot of any group. */
    block_list panels;
    double *sums;
} summation;

/* A panel's cells that are in a group. Each adds to one of the panel's `slots` sums. */
typedef struct panel_groups {
    size_t cells, slots;
    uint8_t column[PANEL_WIDTH], slot[PANEL_WIDTH];
    uint32_t group_of_slot[PANEL_WIDTH];
} panel_groups;

static panel_groups groups_in_panel(const summation *job, size_t index) {
    panel_groups found = {0};
    for (size_t j = 0; j < block_length(job->sweep.coupling->cells, PANEL_WIDTH, index); j++) {
        const uint32_t group = job->cell_groups[index * PANEL_WIDTH + j];
        if (group == LLOT_NO_GROUP)
            continue;
        size_t slot = 0;
        while (slot < found.slots && found.group_of_slot[slot] != group)
            slot++;
        found.slots += slot == found.slots;
        found.group_of_slot[slot] = group;
        found.column[found.cells] = (uint8_t)j;
        found.slot[found.cells++] = (uint8_t)slot;
    }
    return found;
}

/* The entries are as coupling.h defines them. */
static llot_status sum_panel(void *context, const task *task, llot_error *error) {
    const summation *job = context;
    const coupling *coupling = job->sweep.coupling;
    const dataset *dataset = coupling->dataset;
    panel *panel = sweep_panel(&job->sweep, task);
    const size_t index = job->panels.indices[task->item];
    if (!coupling->stored)
        TRY(panel_read(panel, index, error));
    for (size_t strip = 0; coupling->stored && strip < coupling->strips; strip++)
        if (job->strips[strip])
            TRY(panel_read_strip(panel, index, strip, error));

    const panel_groups groups = groups_in_panel(job, index);
    double base[PANEL_WIDTH], scale[PANEL_WIDTH];
    for (size_t k = 0; k < groups.cells; k++) {
        const size_t j = groups.column[k];
        base[k] = coupling->uniform * dataset->sides[SIDE_CELLS].weight[panel->first_cell + j];
        scale[k] = (1 - coupling->uniform) * panel->mass[j];
    }
    double *sums = memset(sweep_result(&job->sweep, task), 0, job->sweep.result_bytes);
    for (size_t row = 0; row < coupling->spots; row++) {
        if (job->spot_groups[row] == LLOT_NO_GROUP)
            continue;
        const double weight = dataset->sides[SIDE_SPOTS].weight[row];
        const float *density = panel->density + row * PANEL_WIDTH;
        double *slots = sums + job->spot_groups[row] * job->width;
        for (size_t k = 0; k < groups.cells; k++)
            slots[groups.slot[k]] += weight * (base[k] + scale[k] * density[groups.column[k]]);
    }
    return LLOT_OK;
}

static llot_status add_panel(void *context, const task *task, llot_error *error) {
    (void)error;
    const summation *job = context;
    const panel_groups groups = groups_in_panel(job, job->panels.indices[task->item]);
    const double *sums = sweep_result(&job->sweep, task);
    for (size_t row = 0; row < job->rows; row++)
        for (size_t slot = 0; slot < groups.slots; slot++)
            job->sums[row * job->columns + groups.group_of_slot[slot]] +=
                sums[row * job->width + slot];
    return LLOT_OK;
}

typedef struct entry_sums {
    const summation *job;
    const size_t *spots;
    mass_sum *sums;
} entry_sums;

static void add_entries(void *context, const entry_block *block) {
    const entry_sums *to = context;
    const panel_groups groups = groups_in_panel(to->job, block->first_cell / PANEL_WIDTH);
    for (size_t i = 0; i < block->rows; i++) {
        mass_sum *row =
            to->sums + to->job->spot_groups[to->spots[block->first + i]] * to->job->columns;
        const float *density = block->density + i * PANEL_WIDTH;
        double slots[PANEL_WIDTH] = {0};
        for (size_t k = 0; k < groups.cells; k++)
            slots[groups.slot[k]] += block->cell_mass[groups.column[k]] * density[groups.column[k]];
        for (size_t slot = 0; slot < groups.slots; slot++)
            mass_add(&row[groups.group_of_slot[slot]], block->spot_weight[i] * slots[slot]);
    }
}

/* With both sides' potentials, only the spots that are in a group cost anything. The job's groups
 * of spots are in input order. */
static llot_status sum_entries(llot_store *store, const llot_options *options, summation *job,
                               uint32_t *cell_groups, llot_error *error) {
    SCOPED_ARENA(scratch, &store->run.budget);
    const coupling *coupling = job->sweep.coupling = store->coupling;
    size_t *spots = NEW(&scratch, size_t, coupling->spots),
           *panels = NEW(&scratch, size_t, coupling->panels), count = 0;
    entry_sums to = {job, spots, NEW(&scratch, mass_sum, job->rows * job->columns)};
    TRY(arena_check(&scratch, error));
    for (size_t spot = 0; spot < coupling->spots; spot++)
        if (job->spot_groups[spot] != LLOT_NO_GROUP)
            spots[count++] = spot;
    if (count == 0)
        return LLOT_OK;
    TRY(sample_blocks(options, (double)(count * PANEL_WIDTH), cell_groups, coupling->cells,
                      &scratch, &job->panels, error));
    for (size_t k = 0; k < job->panels.count; k++)
        panels[k] = job->panels.indices[k];
    const entry_request request = {.model = coupling->model,
                                   .cell_mass = coupling->parts->problem.cell_weight,
                                   .spots = spots,
                                   .panels = panels,
                                   .spot_count = count,
                                   .panel_count = job->panels.count,
                                   .context = &to,
                                   .visit = add_entries};
    TRY(entries_visit(&store->run, &request, error));
    for (size_t at = 0; at < job->rows * job->columns; at++)
        job->sums[at] = mass_of(&to.sums[at]);
    return LLOT_OK;
}

llot_status llot_sum_coupling(llot_store *store, const llot_options *options,
                              const uint32_t *spot_groups, size_t rows, uint32_t *cell_groups,
                              size_t columns, double *sums, llot_error *error) {
    TRY(handle_require_coupling(store, error));
    const coupling *coupling = store->coupling;
    TRY(check_groups(spot_groups, coupling->spots, rows, SIDE_SPOTS, error));
    TRY(check_groups(cell_groups, coupling->cells, columns, SIDE_CELLS, error));
    SCOPED_ARENA(scratch, &store->run.budget);
    uint32_t *group_of_row = NEW(&scratch, uint32_t, coupling->spots);
    summation job = {.spot_groups = group_of_row,
                     .cell_groups = cell_groups,
                     .rows = rows,
                     .columns = columns,
                     .width = smaller(columns, PANEL_WIDTH),
                     .strips = NEW(&scratch, bool, coupling->strips),
                     .sums = memset(sums, 0, rows * columns * sizeof *sums)};
    TRY(arena_check(&scratch, error));
    if (coupling_has_pyramid(coupling)) {
        job.spot_groups = spot_groups;
        return sum_entries(store, options, &job, cell_groups, error);
    }
    size_t strips = 0;
    for (size_t row = 0; row < coupling->spots; row++) {
        group_of_row[row] = spot_groups[store->dataset.spot_at_row[row]];
        bool *wanted = &job.strips[row / coupling->tile_rows];
        strips += !*wanted && group_of_row[row] != LLOT_NO_GROUP;
        *wanted |= group_of_row[row] != LLOT_NO_GROUP;
    }
    if (strips == 0)
        return LLOT_OK;
    const size_t read =
        coupling->stored ? smaller(strips * coupling->tile_rows, coupling->spots) : coupling->spots;
    TRY(sample_blocks(options, (double)(read * PANEL_WIDTH), cell_groups, coupling->cells, &scratch,
                      &job.panels, error));
    if (job.panels.count == 0)
        return LLOT_OK;
    job.sweep = (sweep){.items = job.panels.count,
                        .light = true,
                        .result_bytes = rows * job.width * sizeof(double)};
    TRY(sweep_prepare(&job.sweep, store, &scratch, error));
    return sweep_run(&job.sweep, &job, sum_panel, add_panel, error);
}

static size_t index_in(const uint32_t *indices, size_t k) {
    return indices ? indices[k] : k;
}

llot_status llot_mean_expression(llot_store *store, llot_axis side, const llot_options *options,
                                 uint32_t *groups, size_t count, double *means, llot_error *error) {
    side_id id;
    TRY(require_side(store, side, &id, error));
    const dataset *dataset = &store->dataset;
    const struct side *whole = &dataset->sides[id];
    TRY(check_groups(groups, whole->count, count, id, error));
    const bool spots = id == SIDE_SPOTS;
    const size_t width = llot_store_count(store, LLOT_GENES);
    const size_t measured = spots ? dataset->shared_count : width;
    /* Of each gene that is read, its index on this side and among LLOT_GENES. NULL: its own. */
    const uint32_t *genes = spots ? dataset->shared[id] : NULL;
    const uint32_t *targets = spots ? dataset->shared[SIDE_CELLS] : NULL;
    SCOPED_ARENA(scratch, &store->run.budget);
    const double counts_per_block =
        PANEL_WIDTH * (1 + (double)whole->nonzeros / (double)whole->count);
    block_list blocks;
    TRY(sample_blocks(options, ENTRIES_PER_COUNT * counts_per_block, groups, whole->count, &scratch,
                      &blocks, error));
    double *members = NEW(&scratch, double, count + 1);
    expression_reader *reader;
    TRY(arena_check(&scratch, error));
    TRY(expression_reader_new(dataset, id, genes, measured, SCALE_NORMALIZED, &scratch, &reader,
                              error));
    for (size_t at = 0; at < (count + 1) * width; at++)
        means[at] = NAN;
    for (size_t at = 0; at < count * measured; at++)
        means[at / measured * width + index_in(targets, at % measured)] = 0;
    for (const uint32_t *block = blocks.indices; block < blocks.indices + blocks.count; block++) {
        TRY(run_poll(&store->run, error));
        TRY(expression_seek(reader, *block, error));
        for (size_t j = 0; j < block_length(whole->count, PANEL_WIDTH, *block); j++) {
            const sparse_row row = expression_next_row(reader);
            const uint32_t group = groups[*block * PANEL_WIDTH + j];
            if (group == LLOT_NO_GROUP)
                continue;
            members[group]++;
            for (size_t k = 0; k < row.count; k++)
                means[group * width + index_in(targets, row.columns[k])] += row.values[k];
        }
    }
    for (size_t group = 0; group <= count; group++)
        for (size_t k = 0; k < measured; k++) {
            double *mean = &means[group * width + index_in(targets, k)];
            *mean = members[group] > 0 ? *mean / members[group] : whole->mean[index_in(genes, k)];
        }
    return LLOT_OK;
}
