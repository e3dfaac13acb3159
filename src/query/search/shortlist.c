#include "query/search/shortlist.h"

#include "query/search/best_spots.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

/* Spots are taken in shells of 1/64, 1/64, 1/32, ... 1/2 of them, and as many drawn from each. */
#define SHELLS ((size_t)7)
#define DRAWS_PER_SHELL ((size_t)1536)

#define SEARCHED_PER_RANKED 64

/* Which cells share a shortlist must not depend on the budget, so a batch of them does not. */
#define BATCH_BYTES (32 * MIB)

bool shortlists_suit(const run *run, const coupling *coupling, const llot_options *options,
                     size_t depth) {
    const size_t searched = spots_searched(coupling->spots);
    if (!coupling_is_large(coupling) || coupling->stored || coupling->smoothing > 0 ||
        2 * searched > coupling->spots || depth > searched / SEARCHED_PER_RANKED ||
        option_switch(options, OPTION_EXACT))
        return false;
    run_note(run, "each cell meets only some of the spots; --exact takes all");
    return true;
}

typedef struct drawn {
    uint32_t row, stands_for;
} drawn;

/* One worker's shortlist, as a transport problem of its own. */
typedef struct searcher {
    drawn *sample; /* By row. It begins the shortlist. */
    size_t sample_size;
    drawn *wanted; /* The best spots of the cells under way. */
    uint32_t *rows;
    float *stands_for, *own_weight;
    problem problem;
    gibbs gibbs;
    worker cells; /* Only its packed factors. */
    float *factors, *values;
    void *scratch, *results;
} searcher;

typedef struct search {
    const coupling *coupling;
    const shortlist_pass *pass;
    const states *states;
    spot_lists lists;
    searcher *searchers;
    size_t first, count; /* The cells under way. */
    float *cell_factors;
    ranked *best;
    unsigned char *results;
} search;

static int highest_first(const void *first, const void *second) {
    const ranked *a = first, *b = second;
    return a->value != b->value ? (a->value < b->value) - (a->value > b->value)
                                : (a->spot > b->spot) - (a->spot < b->spot);
}

static int by_row(const void *first, const void *second) {
    const drawn *a = first, *b = second;
    return (a->row > b->row) - (a->row < b->row);
}

/* Writes the lists in the order that suits a state, each as the spot of a ranked entry. */
static void order_lists(const search *job, size_t state, ranked *order) {
    const size_t rank = job->states->rank;
    for (uint32_t list = 0; list < job->lists.count; list++) {
        const float *key = job->lists.keys + list * key_length(&job->lists);
        const float of_group = job->states->groups > 0 ? key[rank + job->states->group[state]] : 0;
        order[list] =
            (ranked){cblas_sdot((int)rank, key, 1, job->states->centres + state * rank, 1) +
                         of_group + key[job->lists.problem->rank],
                     list};
    }
    qsort(order, job->lists.count, sizeof *order, highest_first);
}

static void add_spot(const search *job, searcher *own, uint32_t row) {
    const coupling_parts *parts = job->coupling->parts;
    const size_t at = own->problem.spots++, rank = own->problem.rank;
    own->rows[at] = row;
    own->own_weight[at] = parts->gibbs.weight[row];
    own->gibbs.bias[at] = parts->gibbs.bias[row];
    memcpy(own->problem.spot_factors + at * rank, parts->problem.spot_factors + row * rank,
           rank * sizeof(float));
}

/* The middle spot of each even stretch of a shell stands for that stretch. */
static void draw_sample(const search *job, size_t state, searcher *own) {
    const spot_lists *lists = &job->lists;
    const size_t listed = lists->starts[lists->count];
    ranked order[MOST_STATES] = {0};
    order_lists(job, state, order);
    own->sample_size = own->problem.spots = 0;
    size_t from = 0, passed = 0; /* Spots before the stretch, and before the list `next`. */
    const ranked *next = order;
    for (size_t shell = 1; shell <= SHELLS; shell++) {
        const size_t end = listed >> (SHELLS - shell),
                     step = blocks_of(end - from, DRAWS_PER_SHELL);
        while (from < end) {
            const size_t stretch = smaller(step, end - from), middle = from + stretch / 2;
            for (; middle - passed >= list_length(lists, next->spot); next++)
                passed += list_length(lists, next->spot);
            own->sample[own->sample_size++] = (drawn){
                lists->rows[lists->starts[next->spot] + middle - passed], (uint32_t)stretch};
            from += stretch;
        }
    }
    qsort(own->sample, own->sample_size, sizeof *own->sample, by_row);
    for (size_t k = 0; k < own->sample_size; k++)
        add_spot(job, own, own->sample[k].row);
}

/* Adds the cells' best spots to the sample. Each stands for itself alone, even if it was drawn, and
 * the other draws then stand for the other spots. */
static void add_best_spots(const search *job, searcher *own, const shortlist *list) {
    const size_t depth = job->pass->depth;
    size_t count = 0;
    for (size_t j = 0; j < list->width; j++) {
        const ranked *best = job->best + (list->cells[j] - job->first) * depth;
        for (size_t k = 0; k < depth && best[k].value > 0; k++)
            own->wanted[count++].row = best[k].spot;
    }
    qsort(own->wanted, count, sizeof *own->wanted, by_row);
    own->problem.spots = own->sample_size;
    for (size_t at = 0; at < own->sample_size; at++)
        own->stands_for[at] = (float)own->sample[at].stands_for;
    for (size_t k = 0; k < count; k++) {
        if (k > 0 && own->wanted[k].row == own->wanted[k - 1].row)
            continue;
        const drawn *known =
            bsearch(own->wanted + k, own->sample, own->sample_size, sizeof *known, by_row);
        own->stands_for[known ? (size_t)(known - own->sample) : own->problem.spots] = 1;
        if (!known)
            add_spot(job, own, own->wanted[k].row);
    }
    const float *row_weight = job->coupling->parts->problem.row_weight;
    for (size_t at = 0; at < own->problem.spots; at++) {
        own->problem.row_weight[at] = own->stands_for[at] * row_weight[own->rows[at]];
        own->gibbs.weight[at] = own->stands_for[at] * own->own_weight[at];
    }
}

static void read_columns(const search *job, searcher *own, shortlist *list) {
    const size_t each = job->pass->result_bytes;
    logits logits;
    kernel_panel kernel = {.values = own->values};
    float per_sum[PANEL_WIDTH];
    add_best_spots(job, own, list);
    list->count = own->problem.spots;
    logits_from_factors(&own->gibbs, own->factors, &own->cells, &logits);
    gibbs_kernel(&own->gibbs, &logits, &kernel);
    gibbs_shares(&own->gibbs, &kernel, list->mass);
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        per_sum[j] = j < list->width ? (float)(1 / kernel.sums[j]) : 0;
        list->mass[j] *= j < list->width ? own->problem.cell_weight[list->cells[j]] : 0;
    }
    own->problem.kernels->scale(own->values, list->count, own->own_weight, per_sum, own->values);
    job->pass->fill(job->pass->context, list, own->scratch, own->results);
    for (size_t j = 0; j < list->width; j++)
        memcpy(job->results + (list->cells[j] - job->first) * each,
               (unsigned char *)own->results + j * each, each);
    list->width = 0;
}

static llot_status search_state(void *context, const task *task, llot_error *error) {
    (void)error;
    const search *job = context;
    searcher *own = &job->searchers[task->worker];
    const size_t rank = job->lists.problem->rank;
    shortlist list = {
        .rows = own->rows, .stands_for = own->stands_for, .probabilities = own->values};
    for (size_t cell = job->first; cell < job->first + job->count; cell++) {
        if (job->coupling->model->cell_state[cell] != task->item)
            continue;
        if (list.count == 0 && list.width == 0)
            draw_sample(job, task->item, own);
        memcpy(own->factors + list.width * rank, job->cell_factors + (cell - job->first) * rank,
               rank * sizeof(float));
        list.cells[list.width++] = cell;
        if (list.width == PANEL_WIDTH)
            read_columns(job, own, &list);
    }
    if (list.width > 0)
        read_columns(job, own, &list);
    return LLOT_OK;
}

static size_t longest_list(const search *job) {
    return SHELLS * DRAWS_PER_SHELL + PANEL_WIDTH * job->pass->depth;
}

static void allocate_searcher(const search *job, arena *arena, searcher *own) {
    const size_t most = longest_list(job), rank = job->lists.problem->rank;
    *own = (searcher){.sample = NEW(arena, drawn, SHELLS * DRAWS_PER_SHELL),
                      .wanted = NEW(arena, drawn, PANEL_WIDTH * job->pass->depth),
                      .rows = NEW(arena, uint32_t, most),
                      .stands_for = NEW(arena, float, most),
                      .own_weight = NEW(arena, float, most),
                      .problem = job->coupling->parts->problem,
                      .gibbs = job->coupling->parts->gibbs,
                      .cells.packed = NEW(arena, float, PANEL_WIDTH *rank),
                      .factors = NEW(arena, float, PANEL_WIDTH *rank),
                      .values = NEW(arena, float, most *PANEL_WIDTH),
                      .scratch = arena_alloc(arena, job->pass->scratch_bytes, 1),
                      .results = arena_alloc(arena, PANEL_WIDTH, job->pass->result_bytes)};
    own->problem.rounded_spots = (fixed_matrix){0};
    own->problem.spot_factors = NEW(arena, float, most *rank);
    own->problem.row_weight = NEW(arena, float, most);
    own->gibbs.problem = &own->problem;
    own->gibbs.bias = NEW(arena, float, most);
    own->gibbs.weight = NEW(arena, float, most);
}

static void embed_block(void *context, const scan_block *block) {
    const search *job = context;
    parts_embed_cells(job->coupling->parts, block->first / PANEL_WIDTH, block->values,
                      job->cell_factors + (block->first - job->first) * job->lists.problem->rank);
}

static llot_status search_cells(run *run, search *job, size_t workers, size_t *blocks,
                                llot_error *error) {
    const coupling *coupling = job->coupling;
    const scan scan = {.dataset = coupling->dataset,
                       .side = SIDE_CELLS,
                       .genes = {coupling->gene_count, coupling->genes},
                       .blocks = blocks,
                       .block_count = blocks_of(job->count, PANEL_WIDTH),
                       .context = job,
                       .map = embed_block};
    for (size_t k = 0; k < scan.block_count; k++)
        blocks[k] = job->first / PANEL_WIDTH + k;
    run_progress(run, job->pass->phase, (double)job->first, (double)coupling->cells, "cells");
    TRY(scan_run(run, &scan, error));
    if (job->pass->depth > 0)
        TRY(best_spots_find(run, &job->lists, job->cell_factors, job->count, job->pass->depth,
                            job->best, error));
    const pass pass = {.items = job->states->count,
                       .workers = workers,
                       .slots = job->states->count,
                       .context = job,
                       .map = search_state};
    TRY(pipeline_run(run, &pass, error));
    return job->pass->take(job->pass->context, job->first, job->count, job->results, error);
}

llot_status shortlist_run(run *run, const coupling *coupling, const shortlist_pass *pass,
                          llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    search job = {.coupling = coupling, .pass = pass, .states = &coupling->model->states};
    const size_t rank = coupling->parts->problem.rank, cells = job.coupling->cells;
    TRY(parts_read_factors(job.coupling->parts, error));
    TRY(spot_lists_make(run, job.coupling->parts, &scratch, &job.lists, error));
    const size_t each = rank * sizeof(float) + pass->depth * sizeof(ranked) + pass->result_bytes;
    const size_t panels = blocks_of(smaller(cells, blocks_of(BATCH_BYTES, each)), PANEL_WIDTH);
    size_t *blocks = NEW(&scratch, size_t, panels);
    job.cell_factors = NEW(&scratch, float, panels *PANEL_WIDTH *rank);
    job.best = NEW(&scratch, ranked, panels * PANEL_WIDTH * pass->depth);
    job.results = arena_alloc(&scratch, panels * PANEL_WIDTH, pass->result_bytes);
    const size_t workers = pipeline_workers(
        run,
        2 * (longest_list(&job) * (rank + PANEL_WIDTH + 8) * sizeof(float) + pass->scratch_bytes),
        0);
    job.searchers = NEW(&scratch, searcher, workers);
    for (size_t i = 0; job.searchers && i < workers; i++)
        allocate_searcher(&job, &scratch, &job.searchers[i]);
    TRY(arena_check(&scratch, error));
    for (; job.first < cells; job.first += job.count) {
        job.count = smaller(panels * PANEL_WIDTH, cells - job.first);
        TRY(search_cells(run, &job, workers, blocks, error));
    }
    return LLOT_OK;
}
