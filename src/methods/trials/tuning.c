#include "methods/trials/tuning.h"

#include "methods/trials/trial.h"

#include <math.h>

#define FOLDS ((size_t)3)
#define FEWEST_GENES 4
/* Correlation rewards blur, so more is never chosen for you. */
#define MOST_SMOOTHING ((size_t)2)

static const double cosine_lambda1[] = {0.035, 0.05, 0.07, 0.1, 0.14};
static const double squared_lambda1[] = {0.02, 0.04, 0.08, 0.16};
static const double paper_lambda1[] = {0.02, 0.045, PAPER_RANGE_TOP};
static const double paper_lambda2[] = {0.02, PAPER_RANGE_TOP};

/* With squared costs, scores this close to the best are a tie, and the sharpest coupling wins. */
#define SQUARED_TIE 0.02

tuning tuning_for(const settings *settings, size_t genes) {
    tuning result = {1, 1, 1, &settings->choice.lambda1, &settings->choice.lambda2, 0, {0}, 0};
    if (genes < FEWEST_GENES || has_model(settings))
        return result;
    if (settings->tune_lambda1) {
        result.lambda1 = is_paper(settings) ? paper_lambda1
                         : settings->cosine ? cosine_lambda1
                                            : squared_lambda1;
        result.lambda1_count = is_paper(settings) ? COUNT_OF(paper_lambda1)
                               : settings->cosine ? COUNT_OF(cosine_lambda1)
                                                  : COUNT_OF(squared_lambda1);
    }
    if (settings->tune_lambda2) {
        result.lambda2 = paper_lambda2;
        result.lambda2_count = COUNT_OF(paper_lambda2);
    }
    if (settings->tune_smoothing)
        result.smoothing_count = MOST_SMOOTHING + 1;
    return result;
}

size_t tuning_candidates(const tuning *tuning) {
    return tuning->lambda1_count * tuning->lambda2_count * tuning->smoothing_count;
}

static choice candidate(const tuning *tuning, const settings *settings, size_t index) {
    const size_t gibbs = index / tuning->smoothing_count;
    return (choice){tuning->lambda1[gibbs / tuning->lambda2_count],
                    tuning->lambda2[gibbs % tuning->lambda2_count],
                    tuning->smoothing_count > 1 ? index % tuning->smoothing_count
                                                : settings->choice.smoothing};
}

size_t tuning_bytes(const dataset *dataset, size_t genes) {
    return trial_bytes(dataset, blocks_of(genes, FOLDS));
}

llot_status tuning_run(context context, const settings *settings, const sample samples[2],
                       tuning *tuning, saver saver, llot_error *error) {
    const size_t count = tuning_candidates(tuning);
    if (count <= 1)
        return LLOT_OK;
    choice choices[MOST_CANDIDATES];
    for (size_t i = 0; i < count; i++)
        choices[i] = candidate(tuning, settings, i);
    /* The tuned method's candidates share their factors, so one trial takes them all. */
    const size_t per_trial = is_paper(settings) ? 1 : count, trials = FOLDS * count / per_trial;
    while (tuning->trial < trials) {
        run_progress(context.run, "tuning", (double)tuning->trial, (double)trials, "trials");
        const size_t first = tuning->trial / FOLDS * per_trial;
        double scores[MOST_CANDIDATES];
        trial trial = {.fold = tuning->trial % FOLDS,
                       .folds = FOLDS,
                       .choices = choices + first,
                       .count = per_trial,
                       .scores = scores};
        TRY(trial_run(context, settings, samples, &trial, error));
        for (size_t i = 0; i < per_trial; i++)
            tuning->scores[first + i] += scores[i];
        tuning->genes_scored += first == 0 ? trial.genes_scored : 0;
        tuning->trial++;
        if (saver.save && run_checkpoint_due(context.run))
            TRY(saver.save(saver.context, error));
    }
    run_progress(context.run, "tuning", (double)trials, (double)trials, "trials");
    return LLOT_OK;
}

static size_t best_candidate(const tuning *tuning, const settings *settings) {
    double best = -INFINITY;
    for (size_t i = 0; i < tuning_candidates(tuning); i++)
        best = fmax(best, tuning->scores[i]);
    const double enough =
        best - (is_paper(settings) || settings->cosine ? 0 : SQUARED_TIE * fabs(best));
    size_t first = 0;
    while (tuning->scores[first] < enough)
        first++;
    return first;
}

choice tuning_choice(const tuning *tuning, const settings *settings) {
    return candidate(tuning, settings, best_candidate(tuning, settings));
}

json_t *tuning_describe(const tuning *tuning, const settings *settings) {
    SCOPED_JSON(list, json_array());
    for (size_t i = 0; tuning->genes_scored > 0 && i < tuning_candidates(tuning); i++) {
        const choice tried = candidate(tuning, settings, i);
        if (json_array_append_new(
                list, json_pack("{sf sf sI sf sb}", "lambda1", tried.lambda1, "lambda2",
                                tried.lambda2, "smoothing", (json_int_t)tried.smoothing, "score",
                                tuning->scores[i] / (double)tuning->genes_scored, "chosen",
                                i == best_candidate(tuning, settings))) != 0)
            return NULL;
    }
    return json_incref(list);
}

void tuning_archive(archive *archive, tuning *tuning) {
    archive_count(archive, "trial", &tuning->trial);
    archive_count(archive, "genes_scored", &tuning->genes_scored);
    archive_bytes(archive, "scores", tuning->scores, sizeof tuning->scores);
}
