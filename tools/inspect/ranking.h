/* What spot and cell share: the largest entries in a row of the coupling, or in a column. */
#ifndef LLOT_INSPECT_RANKING_H
#define LLOT_INSPECT_RANKING_H

#include "cli/command.h"

/* `axis` is what the queries name: LLOT_SPOTS or LLOT_CELLS. */
llot_status run_ranking(invocation *call, llot_axis axis);

#endif
