/* Gets all folds of a cross-validation scored. Each one's scores are saved as it ends, and a later
 * run takes them up. Small folds run side by side, which keeps threads busier than sharing a fit.
 */
#ifndef LLOT_ANALYSIS_CV_SCHEDULE_H
#define LLOT_ANALYSIS_CV_SCHEDULE_H

#include "analysis/cv_fold.h"

/* Fills the scores of a result whose folds and methods are set, from the job's arena. */
LLOT_MUST_USE llot_status cv_score_folds(job *job, cv_scores *result, llot_error *error);

#endif
