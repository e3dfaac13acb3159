#include "analysis/cell_types/auction.h"

#include "base/numbers.h"

#include <math.h>
#include <stdlib.h>

/* Where a type has too few cells, each may sit this many times its even share. */
#define SLACK 2

/* A type with few cells is dealt until a market has no more seats than this, or no more cells. */
#define MARKET_SEATS ((size_t)16384)
#define MARKET_CELLS ((size_t)256)

#define NO_MARKET UINT32_MAX
#define NO_CELL UINT32_MAX
#define LEAST_DENSITY 1e-12F
/* Below every score. */
#define EMPTY_SCORE (-1000.0F)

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
    uint32_t weakest = auction->offered.list[*at];
    const uint32_t row = auction->seats[weakest].row;
    bool sits = false;
    for (; *at < end && auction->seats[auction->offered.list[*at]].row == row; ++*at) {
        const seat *seat = &auction->seats[auction->offered.list[*at]];
        sits |= seat->cell == cell;
        if (seat->score < auction->seats[weakest].score)
            weakest = auction->offered.list[*at];
    }
    return sits ? NO_CELL : weakest;
}

static size_t make_bids(const auction *auction, cell_column column, bid *bids) {
    const size_t cell = column.cell, wanted = auction->sittings[cell];
    const size_t start = auction->offered.starts[column.market],
                 end = auction->offered.starts[column.market + 1];
    size_t count = 0;
    float least_gain = 0;
    for (size_t at = start; at < end;) {
        const size_t place = at - start;
        const uint32_t index = weakest_seat(auction, &at, end, cell);
        if (index == NO_CELL)
            continue;
        const seat *seat = &auction->seats[index];
        const float score = column.scores
                                ? column.scores[place * PANEL_WIDTH]
                                : logf(column.densities[seat->row * PANEL_WIDTH] + LEAST_DENSITY);
        if (score - seat->score > least_gain)
            bids[count++] = (bid){score - seat->score, score, index};
        if (count == 2 * wanted) {
            count = keep_best(bids, count, wanted);
            least_gain = bids[count - 1].gain;
        }
    }
    return keep_best(bids, count, wanted);
}

size_t auction_turn(const auction *auction, cell_column column, bid *bids) {
    const size_t cell = column.cell, count = make_bids(auction, column, bids);
    for (const bid *bid = bids; bid < bids + count; bid++) {
        seat *seat = &auction->seats[bid->seat];
        if (seat->cell != NO_CELL)
            auction->sittings[seat->cell]++;
        seat->cell = (uint32_t)cell;
        seat->score = bid->score;
    }
    auction->sittings[cell] -= (uint32_t)count;
    return count;
}

/* How one type is dealt into markets. */
typedef struct deal {
    size_t seats, cells;
    size_t first, markets;
    size_t spots_dealt, cells_dealt;
} deal;

static bool may_sit(const side *cells, const labels *types, size_t cell) {
    return types->codes[cell] != NO_LABEL && cells->weight[cell] > 0;
}

static size_t markets_for(const deal *type, size_t market_size) {
    if (market_size == 0 || type->seats == 0)
        return 1;
    const size_t by_pairs = type->seats * type->cells / (type->seats + type->cells) / market_size;
    return larger(by_pairs, smaller(type->seats / MARKET_SEATS, type->cells / MARKET_CELLS)) + 1;
}

/* Sorts `count` items by their markets, leaving out those that have none. */
static llot_status list_members(const uint32_t *market_of, size_t count, size_t markets,
                                arena *arena, members *listed, llot_error *error) {
    *listed = (members){NEW(arena, uint32_t, count), NEW(arena, size_t, markets + 2)};
    TRY(arena_check(arena, error));
    size_t *next = listed->starts + 1;
    for (size_t item = 0; item < count; item++)
        if (market_of[item] != NO_MARKET)
            next[market_of[item] + 1]++;
    for (size_t market = 0; market < markets; market++)
        next[market + 1] += next[market];
    for (uint32_t item = 0; item < count; item++)
        if (market_of[item] != NO_MARKET)
            listed->list[next[market_of[item]]++] = item;
    return LLOT_OK;
}

static void grant_sittings(auction *auction, size_t market) {
    const size_t demand = members_in(auction->offered, market),
                 supply = members_in(auction->bidders, market);
    if (supply == 0)
        return;
    const size_t sittings =
        smaller(demand <= supply ? 1 : blocks_of(SLACK * demand, supply), demand);
    for (size_t k = 0; k < supply; k++)
        auction->sittings[auction->bidders.list[auction->bidders.starts[market] + k]] =
            (uint32_t)sittings;
    auction->most_bids = larger(auction->most_bids, 2 * sittings);
}

/* A spot's seats of one type go to one market. Each market gets its part of the type's seats, and
 * then cells in proportion, so that none is short unless the type is. */
static void deal_seats(seat *seats, size_t count, deal *deals, size_t *held, uint32_t *market_of) {
    for (size_t index = 0; index < count; index++) {
        seat *seat = &seats[index];
        deal *type = &deals[seat->type];
        seat->cell = NO_CELL;
        seat->score = EMPTY_SCORE;
        if (index > 0 && seat[-1].row == seat->row && seat[-1].type == seat->type)
            market_of[index] = market_of[index - 1];
        else
            market_of[index] = (uint32_t)(type->first + type->spots_dealt++ % type->markets);
        held[market_of[index]]++;
    }
}

/* Turns each market's number of seats into that of the cells that are due to it. */
static void apportion(const deal *type, size_t *held) {
    size_t *const own = held + type->first;
    if (type->markets == 1) {
        *own = type->cells;
        return;
    }
    /* Where cells are short, each market is first given one, so that none is left without. */
    const size_t least = type->cells < type->seats, rest = type->cells - least * type->markets;
    for (size_t k = 0, seats = 0, given = 0; k < type->markets; k++) {
        seats += own[k];
        const size_t due = seats * rest / type->seats;
        own[k] = least + due - given;
        given = due;
    }
}

static uint32_t deal_cell(deal *type, size_t *due) {
    for (;;) {
        const size_t market = type->first + type->cells_dealt++ % type->markets;
        if (due[market] == 0)
            continue;
        due[market]--;
        return (uint32_t)market;
    }
}

llot_status auction_open(auction *auction, const side *cells, const labels *types, seat *seats,
                         size_t count, size_t market_size, arena *arena, llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    *auction = (struct auction){.seats = seats, .sittings = NEW(arena, uint32_t, cells->count)};
    deal *deals = NEW(&scratch, deal, types->levels.count);
    uint32_t *market_of = NEW(&scratch, uint32_t, larger(count, cells->count));
    TRY(arena_check(&scratch, error));
    for (size_t index = 0; index < count; index++)
        deals[seats[index].type].seats++;
    for (size_t cell = 0; cell < cells->count; cell++)
        if (may_sit(cells, types, cell))
            deals[types->codes[cell]].cells++;
    for (deal *type = deals; type < deals + types->levels.count; type++) {
        type->first = auction->markets;
        auction->markets += type->markets = markets_for(type, market_size);
    }
    size_t *held = NEW(&scratch, size_t, auction->markets);
    TRY(arena_check(&scratch, error));
    deal_seats(seats, count, deals, held, market_of);
    TRY(list_members(market_of, count, auction->markets, arena, &auction->offered, error));
    for (size_t type = 0; type < types->levels.count; type++)
        apportion(&deals[type], held);
    for (size_t cell = 0; cell < cells->count; cell++)
        market_of[cell] =
            may_sit(cells, types, cell) ? deal_cell(&deals[types->codes[cell]], held) : NO_MARKET;
    TRY(list_members(market_of, cells->count, auction->markets, arena, &auction->bidders, error));
    for (size_t market = 0; market < auction->markets; market++)
        grant_sittings(auction, market);
    return LLOT_OK;
}

/* A seat stays empty if every cell with a sitting left is at its spot already. Then one sits there
 * twice: the market's cells take turns. */
void auction_close(const auction *auction) {
    const members offered = auction->offered, bidders = auction->bidders;
    for (size_t market = 0; market < auction->markets; market++)
        for (size_t at = offered.starts[market], turn = 0; at < offered.starts[market + 1]; at++) {
            seat *seat = &auction->seats[offered.list[at]];
            if (seat->cell == NO_CELL)
                seat->cell =
                    bidders.list[bidders.starts[market] + turn++ % members_in(bidders, market)];
        }
}
