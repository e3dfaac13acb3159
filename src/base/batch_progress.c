#include "base/batch_progress.h"

#include <math.h>

static void report(void *context, const char *phase, double done, double total, const char *unit) {
    (void)phase, (void)unit;
    batch_progress *progress = context;
    const double part = total > 0 ? done / total : 0;
    progress->shown =
        fmax(progress->shown, (double)progress->first + part * (double)progress->count);
    progress->user.progress(progress->user.progress_user, progress->phase, progress->shown,
                            (double)progress->total, progress->unit);
}

void batch_progress_next(batch_progress *progress, size_t first, size_t count) {
    progress->first = first;
    progress->count = count;
    if (!progress->user.progress)
        return;
    progress->run->callbacks.progress = report;
    progress->run->callbacks.progress_user = progress;
    report(progress, NULL, 0, 1, NULL);
}

void batch_progress_end(batch_progress *progress) {
    progress->run->callbacks = progress->user;
}
