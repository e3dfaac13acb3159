#include "import/matrices/normalize.h"

#include "base/median.h"
#include "dataset/expression.h"
#include "import/matrices/value_kind.h"

/* The natural logarithm of a million, which few log-normalized matrices pass. */
#define LARGEST_USUAL_LOGARITHM 14

/* The median of the positive totals, or 0 if there are none. */
static llot_status median_total(const double *totals, size_t count, budget *budget, double *median,
                                llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    double *positive = NEW(&scratch, double, count);
    TRY(arena_check(&scratch, error));
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (totals[i] > 0)
            positive[kept++] = totals[i];
    return median_of(budget, positive, kept, median, error);
}

static llot_status report_empty(const journal *journal, side_id id, const double *totals,
                                const side *side, llot_error *error) {
    examples empty = {0};
    for (size_t i = 0; i < side->count && side->smallest >= 0; i++)
        if (totals[i] == 0)
            examples_add(&empty, name_at(&side->names, i), 3);
    if (empty.count == 0)
        return LLOT_OK;
    return journal_warn(journal, error, "%s: %zu of the %zu %s are all zeros (%s); they are kept",
                        side->path, empty.count, side->count, side_noun(id), empty.text);
}

static llot_status report_guess(const journal *journal, side_id id, const side *side,
                                value_kind kind, llot_error *error) {
    const char *option = id == SIDE_SPOTS ? "--spatial-normalize" : "--cells-normalize";
    if (side->target_total > 0 && (kind == VALUES_LARGE || kind == VALUES_SKEWED))
        return journal_warn(journal, error,
                            "%s: has fractions, but values up to %g, too %s for logarithms; so "
                            "scaled its %s to a total of %g and took log(1 + x); %s none overrides",
                            side->path, side->largest,
                            kind == VALUES_LARGE ? "large" : "far above the rest", side_noun(id),
                            side->target_total, option);
    if (side->target_total > 0)
        return journal_note(journal, error,
                            "%s: holds %s, so scaled its %s to a total of %g and took "
                            "log(1 + x); %s none overrides",
                            side->path, kind == VALUES_COUNTS ? "counts" : "rescaled counts",
                            side_noun(id), side->target_total, option);
    if (kind == VALUES_SCALED)
        return journal_note(journal, error,
                            "%s: left alone, as it has negative values and seems scaled already",
                            side->path);
    if (kind == VALUES_DOUBTFUL ||
        (kind == VALUES_LOGARITHMS && side->largest > LARGEST_USUAL_LOGARITHM))
        return journal_warn(journal, error,
                            "%s: left alone, as it has fractions; but its values reach %g, which "
                            "is much for logarithms%s. If they are counts or means, pass %s log",
                            side->path, side->largest,
                            kind == VALUES_DOUBTFUL ? " beside the rest" : "", option);
    return journal_note(journal, error, "%s: left alone, as it %s; %s log overrides", side->path,
                        is_linear(kind) ? "holds counts, which the fit did not normalize"
                                        : "has fractions and seems normalized already",
                        option);
}

llot_status normalize_choose(const journal *journal, const llot_options *options, side_id id,
                             const double *totals, const side *fitted, dataset *dataset,
                             llot_error *error) {
    side *side = &dataset->sides[id];
    const option_id option = option_for_side(options, OPTION_NORMALIZE, id);
    const bool guessing = option_is(options, option, "auto");
    value_kind kind = VALUES_COUNTS;
    if (guessing)
        TRY(value_kind_of(dataset, id, &journal->run->budget, &kind, error));
    if (kind == VALUES_OVERFLOWED)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s holds whole numbers of which a few are negative, down to %.0f: counts that "
                    "overflowed their integer type\n"
                    "  save them again from the original counts as 32-bit numbers, or pass --%s "
                    "none to use them as they are",
                    side->path, side->smallest, option_spec_of(option)->info.name);
    const bool fit_kept_counts = fitted && fitted->smallest >= 0 && !holds_logarithms(fitted);
    const bool wanted =
        guessing ? is_linear(kind) && !fit_kept_counts : option_is(options, option, "log");
    if (side->nonzeros == 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s holds only zeros, so no gene varies\n  check the file, or --layer",
                    side->path);
    if (wanted && side->smallest < 0)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has negative values, down to %g, which have no logarithm\n"
                    "  pass --%s none, or choose the counts with --layer",
                    side->path, side->smallest, option_spec_of(option)->info.name);
    if (wanted && fitted && fitted->target_total > 0)
        side->target_total = fitted->target_total;
    else if (wanted)
        TRY(median_total(totals, side->count, &journal->run->budget, &side->target_total, error));
    if (guessing)
        TRY(report_guess(journal, id, side, kind, error));
    if (fitted && wanted != (fitted->target_total > 0))
        TRY(journal_warn(journal, error,
                         "llot normalized %s but not %s; the result holds only if both are now on "
                         "the same scale",
                         (wanted ? side : fitted)->path, (wanted ? fitted : side)->path));
    return report_empty(journal, id, totals, side, error);
}
