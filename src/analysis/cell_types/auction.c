/* Cells bid for seats, panel by panel. A cell with sittings left takes the seats in which it would
 * gain most on the cell that sits there, which gets that sitting back for its next turn. Empty
 * seats go first, and every later move raises the sum of the scores. */
#include "analysis/cell_types/auction.h"

#include "query/sweep.h"

#include <math.h>
#include <stdlib.h>

#define MOST_SWEEPS 8
/* Sweeps end once one moves no more than this share of the seats. */
#define SETTLED 0.01

/* Where a type has too few cells, each may sit this many times its even share. */
#define SLACK 2

#define NO_CELL UINT32_MAX
#define LEAST_DENSITY 1e-12F
/* Below every score. */
#define EMPTY_SCORE (-1000.0F)

typedef struct bid {
    float gain, score;
    uint32_t seat;
} bid;

typedef struct auction {
    sweep sweep;
    const labels *types;
    seat *seats;
    uint32_t *by_type;  /* The seats, type after type. */
    size_t *starts;     /* Of each type in those. */
    uint32_t *sittings; /* What each cell has left. */
    bid *bids;
    size_t moves;
} auction;

static int by_gain(const void *a, const void *b) {
    const bid *first = a, *second = b;
    if (first->gain != second->gain)
        return first->gain < second->gain ? 1 : -1;
    return (first->seat > second->seat) - (first->seat < second->seat);
}

/* Keeps the best `wanted` of `count` bids, and returns how many that is. */
static size_t keep_best(bid *bids, size_t count, size_t wanted) {
    qsort(bids, count, sizeof *bids, by_gain);
    return smaller(count, wanted);
}

/* The worst held of one spot's seats from `*at` on, which is moved past them; NO_CELL if `cell` has
 * one of them already. */
static uint32_t weakest_seat(const auction *auction, size_t *at, size_t end, size_t cell) {
    uint32_t weakest = auction->by_type[*at];
    const uint32_t row = auction->seats[weakest].row;
    bool sits = false;
    for (; *at < end && auction->seats[auction->by_type[*at]].row == row; ++*at) {
        const seat *seat = &auction->seats[auction->by_type[*at]];
        sits |= seat->cell == cell;
        if (seat->score < auction->seats[weakest].score)
            weakest = auction->by_type[*at];
    }
    return sits ? NO_CELL : weakest;
}

static size_t make_bids(const auction *auction, const panel *panel, size_t column) {
    const size_t cell = panel->first_cell + column, type = auction->types->codes[cell];
    const size_t wanted = auction->sittings[cell], end = auction->starts[type + 1];
    size_t count = 0;
    float least_gain = 0;
    for (size_t at = auction->starts[type]; at < end;) {
        const uint32_t index = weakest_seat(auction, &at, end, cell);
        if (index == NO_CELL)
            continue;
        const seat *seat = &auction->seats[index];
        const float score = logf(panel->density[seat->row * PANEL_WIDTH + column] + LEAST_DENSITY);
        if (score - seat->score > least_gain)
            auction->bids[count++] = (bid){score - seat->score, score, index};
        if (count == 2 * wanted) {
            count = keep_best(auction->bids, count, wanted);
            least_gain = auction->bids[count - 1].gain;
        }
    }
    return keep_best(auction->bids, count, wanted);
}

static void take_turn(auction *auction, const panel *panel, size_t column) {
    const size_t cell = panel->first_cell + column, count = make_bids(auction, panel, column);
    for (const bid *bid = auction->bids; bid < auction->bids + count; bid++) {
        seat *seat = &auction->seats[bid->seat];
        if (seat->cell != NO_CELL)
            auction->sittings[seat->cell]++;
        seat->cell = (uint32_t)cell;
        seat->score = bid->score;
    }
    auction->sittings[cell] -= (uint32_t)count;
    auction->moves += count;
}

/* Panels are read at once, but their cells bid in order. */
static llot_status bid_panel(void *context, const task *task, llot_error *error) {
    auction *auction = context;
    panel *panel = sweep_panel(&auction->sweep, task);
    TRY(panel_read(panel, task->item, error));
    TRY(pipeline_enter(task, 0, error));
    for (size_t column = 0; column < panel->width; column++)
        if (auction->sittings[panel->first_cell + column] > 0)
            take_turn(auction, panel, column);
    pipeline_leave(task, 0);
    return LLOT_OK;
}

/* `filled` has room for each type. */
static void sort_by_type(const auction *auction, size_t count, size_t *filled) {
    for (size_t index = 0; index < count; index++)
        auction->starts[auction->seats[index].type + 1]++;
    for (size_t type = 0; type < auction->types->levels.count; type++)
        auction->starts[type + 1] += auction->starts[type];
    for (uint32_t index = 0; index < count; index++) {
        seat *seat = &auction->seats[index];
        auction->by_type[auction->starts[seat->type] + filled[seat->type]++] = index;
        seat->cell = NO_CELL;
        seat->score = EMPTY_SCORE;
    }
}

static bool may_sit(const side *cells, const labels *types, size_t cell) {
    return types->codes[cell] != NO_LABEL && cells->weight[cell] > 0;
}

/* Returns the most that any cell gets. `supply` has room for each type. */
static size_t grant_sittings(const auction *auction, const side *cells, size_t *supply) {
    const uint32_t *codes = auction->types->codes;
    size_t most = 0;
    for (size_t cell = 0; cell < cells->count; cell++)
        if (may_sit(cells, auction->types, cell))
            supply[codes[cell]]++;
    for (size_t cell = 0; cell < cells->count; cell++) {
        if (!may_sit(cells, auction->types, cell))
            continue;
        const size_t type = codes[cell], demand = auction->starts[type + 1] - auction->starts[type];
        const size_t sittings =
            demand <= supply[type] ? demand > 0 : blocks_of(SLACK * demand, supply[type]);
        auction->sittings[cell] = (uint32_t)smaller(sittings, demand);
        most = larger(most, auction->sittings[cell]);
    }
    return most;
}

/* A seat stays empty if every cell with a sitting left is at its spot already. Then one sits there
 * twice: the type's cells take turns. */
static void fill_the_rest(const auction *auction, const side *cells) {
    for (size_t type = 0; type < auction->types->levels.count; type++)
        for (size_t at = auction->starts[type], cell = 0; at < auction->starts[type + 1]; at++) {
            seat *seat = &auction->seats[auction->by_type[at]];
            for (; seat->cell == NO_CELL; cell = (cell + 1) % cells->count)
                if (auction->types->codes[cell] == type && may_sit(cells, auction->types, cell))
                    seat->cell = (uint32_t)cell;
        }
}

llot_status seat_cells(llot_store *handle, const labels *types, seat *seats, size_t count,
                       llot_error *error) {
    const side *cells = &handle->dataset.sides[SIDE_CELLS];
    const size_t kinds = types->levels.count;
    SCOPED_ARENA(scratch, &handle->run.budget);
    auction auction = {.types = types,
                       .seats = seats,
                       .by_type = NEW(&scratch, uint32_t, count),
                       .starts = NEW(&scratch, size_t, kinds + 1),
                       .sittings = NEW(&scratch, uint32_t, cells->count)};
    size_t *tallies = NEW(&scratch, size_t, 2 * kinds);
    TRY(arena_check(&scratch, error));
    sort_by_type(&auction, count, tallies);
    auction.bids = NEW(&scratch, bid, 2 * grant_sittings(&auction, cells, tallies + kinds));
    auction.sweep.items = handle->coupling->panels;
    TRY(coupling_places(&handle->run, handle->coupling, &scratch, &auction.sweep.coupling, error));
    TRY(sweep_prepare(&auction.sweep, handle, &scratch, error));
    const pass pass = {.phase = "assigning cells",
                       .unit = "cells",
                       .units_per_item = PANEL_WIDTH,
                       .items = auction.sweep.items,
                       .workers = auction.sweep.workers,
                       .lanes = 1,
                       .light = true,
                       .context = &auction,
                       .map = bid_panel};
    int sweeps = 0;
    do {
        auction.moves = 0;
        TRY(pipeline_run(&handle->run, &pass, error));
    } while ((double)auction.moves > SETTLED * (double)count && ++sweeps < MOST_SWEEPS);
    fill_the_rest(&auction, cells);
    return LLOT_OK;
}
