/* Fills seats at the spots with cells of the seats' types, where the coupling most wants them.
 *
 * Cells bid for the seats of their market. A cell with sittings left takes the seats in which it
 * would gain most on the cell that sits there, which gets that sitting back for its next turn.
 * Empty seats go first, and every later move raises the sum of the scores. */
#ifndef LLOT_ANALYSIS_CELL_TYPES_AUCTION_H
#define LLOT_ANALYSIS_CELL_TYPES_AUCTION_H

#include "dataset/dataset.h"

#define MOST_SWEEPS 8
/* Sweeps end once one moves no more than this share of the seats. */
#define SETTLED 0.01

typedef struct seat {
    uint32_t row, type; /* The spot, in store order, and what it wants. */
    uint32_t cell;
    float score; /* The logarithm of the coupling's density for that spot and cell. */
} seat;

typedef struct bid {
    float gain, score;
    uint32_t seat;
} bid;

/* Seats or cells, market after market. */
typedef struct members {
    uint32_t *list;
    size_t *starts;
} members;

static inline size_t members_in(members members, size_t market) {
    return members.starts[market + 1] - members.starts[market];
}

/* A market is a type, or a part of one. Different markets may be at work on different threads. */
typedef struct auction {
    seat *seats;
    size_t markets;
    members offered, bidders;
    uint32_t *sittings; /* What each cell has left. */
    size_t most_bids;   /* The room that a turn needs. */
} auction;

/* Seats of one spot and type must stand together, and a seat's type must have a cell of some
 * weight. Unless `market_size` is 0, each type is dealt into markets with about so many pairs of a
 * seat and a cell for each of either. */
LLOT_MUST_USE llot_status auction_open(auction *auction, const side *cells, const labels *types,
                                       seat *seats, size_t count, size_t market_size, arena *arena,
                                       llot_error *error);

/* A cell's column of a panel: densities for all rows, or else scores for its market's seats. */
typedef struct cell_column {
    size_t cell, market;
    const float *densities, *scores;
} cell_column;

/* Returns how many seats the cell took. */
size_t auction_turn(const auction *auction, cell_column column, bid *bids);

/* Fills the seats that are still empty. */
void auction_close(const auction *auction);

#endif
