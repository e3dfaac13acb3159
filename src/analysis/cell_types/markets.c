#include "analysis/cell_types/markets.h"

#include "coupling/cell_records.h"
#include "model/places.h"

#include <float.h>
#include <math.h>
#include <string.h>

typedef struct trader {
    float *packed;   /* A panel of cells' factors. */
    float *gathered; /* The factors of the market's seats. */
    float *bias;     /* Of each. */
    float *scores;   /* The market's seats x PANEL_WIDTH. */
    bid *bids;
} trader;

typedef struct trading {
    const model *model;
    const auction *auction;
    size_t width; /* Of the factors. */
    float *spot_factors, *bias;
    int16_t *cell_codes; /* Cells x rank. */
    trader *traders;
} trading;

static llot_status read_cells(run *run, const trading *job, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const size_t rank = job->model->shape.rank;
    record buffer = {.arena = &scratch};
    const cell_record *cells = NULL;
    for (size_t cell = 0; cell < job->model->dataset->sides[SIDE_CELLS].count; cell++) {
        if (cell % PANEL_WIDTH == 0)
            TRY(cell_record_read(job->model, cell / PANEL_WIDTH, &buffer, &cells, error));
        for (size_t k = 0; k < rank; k++)
            job->cell_codes[cell * rank + k] = cells->codes[packed_at(rank, k, cell % PANEL_WIDTH)];
    }
    return run_poll(run, error);
}

static void pack_cells(const trading *job, const uint32_t *cells, size_t count, float *packed) {
    const size_t rank = job->model->shape.rank;
    memset(packed, 0, PANEL_WIDTH * job->width * sizeof *packed);
    for (size_t j = 0; j < count; j++) {
        for (size_t k = 0; k < rank; k++)
            packed[packed_at(job->width, k, j)] =
                (float)job->cell_codes[cells[j] * rank + k] / FACTOR_CODES;
        packed[packed_at(job->width, rank + group_of_cell(job->model, cells[j]), j)] = 1;
    }
}

static void add_bias(float *restrict logits, float bias, float *restrict peak) {
    for (size_t j = 0; j < PANEL_WIDTH; j++) {
        logits[j] += bias;
        peak[j] = logits[j] > peak[j] ? logits[j] : peak[j];
    }
}

/* Makes each column the logarithms of probabilities. `shift` starts as the columns' peaks. */
static void normalize_scores(const kernels *kernels, float *restrict scores, size_t rows,
                             float *restrict shift) {
    static const float zeros[PANEL_WIDTH] = {0};
    float block[PANEL_WIDTH * PANEL_WIDTH], ones[PANEL_WIDTH];
    double sums[PANEL_WIDTH] = {0};
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        ones[j] = 1;
    for (size_t first = 0; first < rows; first += PANEL_WIDTH) {
        const size_t some = smaller(PANEL_WIDTH, rows - first);
        kernels->exponentiate(scores + first * PANEL_WIDTH, some, zeros, shift, block);
        kernels->column_sums(block, some, ones, sums);
    }
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        shift[j] += (float)log(sums[j]);
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < PANEL_WIDTH; j++)
            scores[i * PANEL_WIDTH + j] -= shift[j];
}

static void gather_seats(const trading *job, size_t market, const trader *trader) {
    const auction *auction = job->auction;
    for (size_t i = 0; i < members_in(auction->offered, market); i++) {
        const size_t row =
            auction->seats[auction->offered.list[auction->offered.starts[market] + i]].row;
        memcpy(trader->gathered + i * job->width, job->spot_factors + row * job->width,
               job->width * sizeof(float));
        trader->bias[i] = job->bias[row];
    }
}

static void score_seats(const trading *job, size_t market, const trader *trader) {
    const kernels *kernels = job->model->states.kernels;
    const size_t count = members_in(job->auction->offered, market);
    float peak[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        peak[j] = -FLT_MAX;
    kernels->product(trader->gathered, job->width, count, job->width, trader->packed,
                     trader->scores);
    for (size_t i = 0; i < count; i++)
        add_bias(trader->scores + i * PANEL_WIDTH, trader->bias[i], peak);
    normalize_scores(kernels, trader->scores, count, peak);
}

/* Gives a turn to each cell that has sittings left, a panel of them at a time. */
static size_t sweep_market(const trading *job, size_t market, const trader *trader) {
    const auction *auction = job->auction;
    const size_t end = auction->bidders.starts[market + 1];
    size_t moves = 0;
    for (size_t at = auction->bidders.starts[market]; at < end;) {
        uint32_t cells[PANEL_WIDTH];
        size_t count = 0;
        for (; at < end && count < PANEL_WIDTH; at++)
            if (auction->sittings[auction->bidders.list[at]] > 0)
                cells[count++] = auction->bidders.list[at];
        if (count == 0)
            break;
        pack_cells(job, cells, count, trader->packed);
        score_seats(job, market, trader);
        for (size_t j = 0; j < count; j++)
            moves +=
                auction_turn(auction, (cell_column){cells[j], market, .scores = trader->scores + j},
                             trader->bids);
    }
    return moves;
}

static llot_status settle_market(void *context, const task *task, llot_error *error) {
    (void)error;
    const trading *job = context;
    const double settled = SETTLED * (double)members_in(job->auction->offered, task->item);
    gather_seats(job, task->item, &job->traders[task->worker]);
    for (int sweeps = 0; sweeps < MOST_SWEEPS; sweeps++)
        if ((double)sweep_market(job, task->item, &job->traders[task->worker]) <= settled)
            break;
    return LLOT_OK;
}

llot_status markets_run(run *run, const model *model, const auction *auction, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    const side *sides = model->dataset->sides;
    const size_t width = model->shape.rank + model->shape.groups;
    trading job = {model, auction, width, NEW(&scratch, float, sides[SIDE_SPOTS].count *width),
                   .bias = NEW(&scratch, float, sides[SIDE_SPOTS].count)};
    TRY(arena_check(&scratch, error));
    TRY(places_fill_factors(run, model, job.spot_factors, job.bias, error));
    size_t rows = 0;
    for (size_t market = 0; market < auction->markets; market++)
        rows = larger(rows, members_in(auction->offered, market));
    job.cell_codes = NEW(&scratch, int16_t, sides[SIDE_CELLS].count * model->shape.rank);
    const size_t floats = rows * (PANEL_WIDTH + width + 1) + PANEL_WIDTH * width;
    const size_t workers =
        pipeline_workers(run, floats * sizeof(float) + auction->most_bids * sizeof(bid) + KIB, 0);
    job.traders = NEW(&scratch, trader, workers);
    for (size_t k = 0; job.traders && k < workers; k++)
        job.traders[k] =
            (trader){NEW(&scratch, float, PANEL_WIDTH *width), NEW(&scratch, float, rows *width),
                     NEW(&scratch, float, rows), NEW(&scratch, float, rows *PANEL_WIDTH),
                     NEW(&scratch, bid, auction->most_bids)};
    TRY(arena_check(&scratch, error));
    TRY(read_cells(run, &job, error));
    const pass pass = {.phase = "assigning cells",
                       .unit = "cells",
                       .units_per_item = (double)sides[SIDE_CELLS].count / (double)auction->markets,
                       .items = auction->markets,
                       .workers = workers,
                       .slots = 4 * pipeline_slots(workers),
                       .context = &job,
                       .map = settle_market};
    return pipeline_run(run, &pass, error);
}
