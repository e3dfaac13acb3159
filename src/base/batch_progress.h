/* One progress bar for work that is done in batches, each with passes of its own. */
#ifndef LLOT_BASE_BATCH_PROGRESS_H
#define LLOT_BASE_BATCH_PROGRESS_H

#include "base/run.h"

/* While it is in scope, whatever the run reports moves this bar. It must not move. */
typedef struct batch_progress {
    run *run;
    const char *phase, *unit;
    size_t total;
    callbacks user;
    size_t first, count; /* The batch at hand. */
    double shown;
} batch_progress;

#define SCOPED_BATCH_PROGRESS(name, of_run, of_phase, of_total, of_unit)                           \
    SCOPED(batch_progress_end)                                                                     \
    batch_progress name = {of_run, of_phase, of_unit, of_total, .user = (of_run)->callbacks}

/* Says that `count` of the total, from `first` on, come next. */
void batch_progress_next(batch_progress *progress, size_t first, size_t count);

void batch_progress_end(batch_progress *progress);

#endif
