#include "analysis/cell_types/seating.h"

#include "analysis/cell_types/markets.h"
#include "query/sweep.h"

typedef struct seating {
    sweep sweep;
    const auction *auction;
    const labels *types;
    bid *bids;
    size_t moves;
} seating;

/* Panels are read at once, but their cells bid in order. */
static llot_status bid_panel(void *context, const task *task, llot_error *error) {
    seating *job = context;
    panel *panel = sweep_panel(&job->sweep, task);
    TRY(panel_read(panel, task->item, error));
    TRY(pipeline_enter(task, 0, error));
    for (size_t j = 0, cell = panel->first_cell; j < panel->width; j++, cell++)
        if (job->auction->sittings[cell] > 0)
            job->moves += auction_turn(
                job->auction,
                (cell_column){cell, job->types->codes[cell], .densities = panel->density + j},
                job->bids);
    pipeline_leave(task, 0);
    return LLOT_OK;
}

static llot_status sweep_panels(llot_store *handle, const auction *auction, const labels *types,
                                size_t count, llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    seating job = {.sweep.items = handle->coupling->panels,
                   .auction = auction,
                   .types = types,
                   .bids = NEW(&scratch, bid, auction->most_bids)};
    TRY(arena_check(&scratch, error));
    TRY(coupling_places(&handle->run, handle->coupling, &scratch, &job.sweep.coupling, error));
    TRY(sweep_prepare(&job.sweep, handle, &scratch, error));
    const pass pass = {.phase = "assigning cells",
                       .unit = "cells",
                       .units_per_item = PANEL_WIDTH,
                       .items = job.sweep.items,
                       .workers = job.sweep.workers,
                       .lanes = 1,
                       .light = true,
                       .context = &job,
                       .map = bid_panel};
    int sweeps = 0;
    do {
        job.moves = 0;
        TRY(pipeline_run(&handle->run, &pass, error));
    } while ((double)job.moves > SETTLED * (double)count && ++sweeps < MOST_SWEEPS);
    return LLOT_OK;
}

llot_status seat_cells(llot_store *handle, const labels *types, seat *seats, size_t count,
                       llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    const bool dealt = coupling_has_pyramid(handle->coupling);
    auction auction;
    TRY(auction_open(&auction, &handle->dataset.sides[SIDE_CELLS], types, seats, count,
                     dealt ? MARKET_SIZE : 0, &scratch, error));
    TRY(dealt ? markets_run(&handle->run, handle->coupling->model, &auction, error)
              : sweep_panels(handle, &auction, types, count, error));
    auction_close(&auction);
    return LLOT_OK;
}
