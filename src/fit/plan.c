#include "fit/plan.h"

#include "base/platform.h"
#include "embedding/components.h"
#include "fit/pyramid_phase.h"
#include "methods/paper/generations.h"
#include "methods/trials/tuning.h"
#include "model/extension.h"
#include "model/learning.h"
#include "model/potentials.h"
#include "transport/fixed_point.h"
#include "transport/log_sums.h"

#include <math.h>
#include <stdio.h>

#define FREE_DISK_SHARE 0.9

/* Above so many entries, passes take minutes and tiles several gigabytes. */
#define MOST_ENTRIES 4e9

/* The estimate counts work on an entry in the time of one multiply-add of the product. */
#define WORK_OF_A_PASS 30.0
#define WORK_OF_STORING 110.0
#define WORK_OF_MIXING 240.0
#define WORK_OF_READING 600.0 /* For each value of expression, over all of its scans. */
#define WORK_OF_LEARNING 3e10
#define ENTRIES_PER_CELL 7000.0 /* For a sampled fit's potentials and probes. */

static double seconds_per_multiply_add(const kernels *kernels) {
    enum { RANK = 64, REPEATS = 20 };
    static const float zeros[RANK * PANEL_WIDTH] = {0};
    float out[SUM_ROWS * PANEL_WIDTH];
    double fastest = INFINITY;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const double start = platform_seconds();
        kernels->product(zeros, RANK, SUM_ROWS, RANK, zeros, out);
        fastest = fmin(fastest, platform_seconds() - start);
    }
    return fastest / (SUM_ROWS * PANEL_WIDTH * RANK);
}

static double seconds_on_one_thread(context context, const settings *settings, const plan *plan) {
    const double spots = (double)context.dataset->sides[SIDE_SPOTS].count;
    const double cells = (double)context.dataset->sides[SIDE_CELLS].count;
    const bool fixed_point = fixed_point_suits(context.kernels, plan->shape.rank,
                                               settings->choice.lambda1, logit_step(settings));
    const double rank = (double)factor_count(plan->shape) / (fixed_point ? 2 : 1);
    const double pass = fmin(rank, STORED_COST_RANK) + WORK_OF_A_PASS;
    const double solve =
        rank + (is_paper(settings) ? 1.5 : 3) * pass; /* Warm starts save passes. */
    const double rounds = (double)settings->iterations;
    const double fit = is_paper(settings)
                           ? rounds * (solve + rank + WORK_OF_MIXING)
                           : rounds * solve + (plan->store_tiles ? pass + WORK_OF_STORING : 0);
    const tuning tuning = tuning_for(settings, plan->shape.genes);
    const double trials = tuning_candidates(&tuning) > 1
                              ? 3.0 * (double)(tuning.lambda1_count * tuning.lambda2_count)
                              : 0;
    const double work = spots * (cells * fit + fmin(cells, 2048) * (trials + 2) *
                                                   (is_paper(settings) ? fit : solve));
    const double scans = has_model(settings)
                             ? WORK_OF_LEARNING * fmin(1, spots / 4096) +
                                   (spots + cells) * (double)plan->shape.genes * WORK_OF_READING
                             : 0;
    const double samples =
        plan->sampled
            ? ((spots + 1e5) * (double)plan->sampled_cells + cells * ENTRIES_PER_CELL) * pass
            : 0;
    return (scans + samples + (plan->passes ? work : 0)) *
           seconds_per_multiply_add(context.kernels);
}

/* The samples, and the larger of what learning the common space and what solving take. */
static size_t memory_of_passes(const dataset *dataset, const settings *settings, const plan *plan) {
    const size_t genes = plan->shape.genes, spots = dataset->sides[SIDE_SPOTS].count;
    const size_t rows =
        smaller(spots, SAMPLE_LIMIT) + smaller(dataset->sides[SIDE_CELLS].count, SAMPLE_LIMIT);
    const tuning tuning = tuning_for(settings, genes);
    const size_t samples =
        has_model(settings) && plan->shape.smoothing == 0
            ? 0
            : rows * (genes + 4) * sizeof(float) +
                  larger(principal_directions_bytes(genes, plan->shape.rank),
                         tuning_candidates(&tuning) > 1 ? tuning_bytes(dataset, genes) : 0);
    return samples + solver_bytes(dataset, settings, method_for(settings), genes, plan->costs);
}

/* The stages come one after another, and only the model lasts through them. */
static size_t least_memory(const dataset *dataset, const settings *settings, const plan *plan) {
    const size_t genes = plan->shape.genes, rank = plan->shape.rank;
    const size_t passes = plan->passes    ? memory_of_passes(dataset, settings, plan)
                          : plan->sampled ? pyramid_phase_bytes(dataset, plan->shape)
                                          : 0;
    if (!has_model(settings))
        return passes;
    const size_t solving =
        larger(passes, scan_bytes(dataset, genes) + potentials_bytes(dataset, settings, rank));
    return model_bytes(dataset, genes, rank, settings->groups) +
           larger(larger(learning_bytes(dataset, settings, genes),
                         extension_bytes(dataset, settings, genes)),
                  solving);
}

static double entry_count(const dataset *dataset) {
    return (double)dataset->sides[SIDE_SPOTS].count * (double)dataset->sides[SIDE_CELLS].count;
}

bool disk_asks_for_tiles(const dataset *dataset, const llot_options *options,
                         const settings *settings, double room) {
    return option_given(options, OPTION_DISK) &&
           entry_count(dataset) * bytes_per_entry(settings->precision) <=
               fmin(option_number(options, OPTION_DISK, 0), room);
}

/* An explicit --tolerance is met, and tiles that fit an explicit --disk are stored. */
static void plan_sampling(const dataset *dataset, const llot_options *options,
                          const settings *settings, bool keep, plan *plan) {
    const bool tiles_wanted = disk_asks_for_tiles(dataset, options, settings, plan->disk_allowed);
    plan->large = has_model(settings) &&
                  entry_count(dataset) > option_number(options, OPTION_SAMPLE_ABOVE, MOST_ENTRIES);
    plan->sampled = keep && plan->large && settings->any_tolerance && !tiles_wanted &&
                    settings->iterations == 1 && settings->choice.lambda1 >= LEAST_SUMMED_LAMBDA1;
    plan->passes =
        plan->sampled ? option_switch(options, OPTION_POLISH) : keep || !has_model(settings);
    if (plan->sampled) {
        plan->shape.smoothing = 0;
        plan->sampled_cells = sampled_cells(dataset, settings);
    }
    if (!plan->passes)
        plan->costs = COSTS_RECOMPUTE;
}

static llot_status plan_disk(context context, const settings *settings, bool keep, plan *plan,
                             llot_error *error) {
    const dataset *dataset = context.dataset;
    const double cells = (double)dataset->sides[SIDE_CELLS].count;
    const double entries = (double)dataset->sides[SIDE_SPOTS].count * cells;
    const bool whole =
        plan->costs != COSTS_RECOMPUTE && costs_are_whole(plan->costs, factor_count(plan->shape));
    double cost_bytes = whole ? entries * (settings->precision > 0 ? 2.4 : 3.7) : 0;
    plan->tile_bytes = entries * bytes_per_entry(settings->precision);
    /* The paper method reads one generation while it writes the next. */
    const double generation = is_paper(settings)
                                  ? generation_bytes(settings, dataset->sides[SIDE_SPOTS].count,
                                                     dataset->sides[SIDE_CELLS].count)
                                  : 0;
    const double needed = 2 * generation;
    plan->store_tiles =
        is_paper(settings) || (keep && !plan->sampled && plan->tile_bytes <= plan->disk_allowed);
    const double coupling = is_paper(settings) ? needed : plan->store_tiles ? plan->tile_bytes : 0;
    if (plan->costs == COSTS_AUTO && coupling + cost_bytes > plan->disk_allowed) {
        plan->costs = COSTS_RECOMPUTE;
        cost_bytes = 0;
    }
    plan->disk = coupling + cost_bytes;
    plan->spare_generations =
        generation_size_of(generation, &context.run->budget) < GENERATION_HUGE &&
        plan->disk + needed <= plan->disk_allowed;
    plan->disk += plan->spare_generations ? needed : 0;
    if (plan->disk <= plan->disk_allowed)
        return LLOT_OK;
    error_set(error, LLOT_ERROR_RESOURCES,
              "this fit needs about %s of disk for its tiles, but %s is allowed or free",
              bytes_text(plan->disk).text, bytes_text(plan->disk_allowed).text);
    error_hint(error, "raise --disk or free some space, or pass %s",
               cost_bytes > 0 ? "--cost-tiles recompute" : "--precision compact");
    if (is_paper(settings))
        error_hint(error, "--method tuned can work without any tiles");
    return LLOT_ERROR_RESOURCES;
}

llot_status plan_make(context context, const llot_options *options, const settings *settings,
                      size_t genes, const char *directory, double reusable, bool keep, plan *plan,
                      llot_error *error) {
    const dataset *data = context.dataset;
    const budget *budget = &context.run->budget;
    const double free_disk =
        store_room(context.store, FREE_DISK_SHARE * (double)platform_free_disk(directory)) +
        reusable;
    *plan = (struct plan){
        .costs = option_is(options, OPTION_COST_TILES, "store")       ? COSTS_STORE
                 : option_is(options, OPTION_COST_TILES, "recompute") ? COSTS_RECOMPUTE
                                                                      : COSTS_AUTO,
        .shape = shape_for(settings, data, genes),
        .disk_allowed = fmin(option_number(options, OPTION_DISK, free_disk), free_disk),
    };
    plan->tiles = blocks_of(data->sides[SIDE_SPOTS].count, plan->shape.tile_rows) *
                  blocks_of(data->sides[SIDE_CELLS].count, PANEL_WIDTH);
    plan_sampling(data, options, settings, keep, plan);
    TRY(plan_disk(context, settings, keep, plan, error));
    const size_t memory = least_memory(data, settings, plan);
    if (budget_require(budget, memory, "this fit", error) != LLOT_OK) {
        error_hint(error, "or fit fewer genes, with --max-genes or --components");
        return LLOT_ERROR_RESOURCES;
    }
    plan->memory = (double)(budget->limit - budget_spare(budget) + memory);
    plan->thread_seconds = seconds_on_one_thread(context, settings, plan);
    plan->seconds =
        plan->thread_seconds / (double)smaller(context.run->threads, platform_available_threads());
    return LLOT_OK;
}

static const char *cost_source(const plan *plan) {
    if (plan->costs == COSTS_RECOMPUTE)
        return "recomputed in each pass";
    if (costs_are_whole(plan->costs, factor_count(plan->shape)))
        return plan->costs == COSTS_STORE
                   ? "stored as tiles, as asked"
                   : "stored as tiles unless kept in memory, since their rank is high";
    return plan->shape.paper
               ? "recomputed, since their rank is low; the Laplacian gradient may be stored"
               : "recomputed, since their rank is low";
}

static short_text duration_text(double seconds) {
    short_text result;
    const double scale = seconds < 100 ? 1 : seconds < 6000 ? 60 : 3600;
    (void)snprintf(result.text, sizeof result.text, "%.0f %s", ceil(seconds / scale),
                   scale == 1    ? "s"
                   : scale == 60 ? "min"
                                 : "h");
    return result;
}

void plan_announce(context context, const plan *plan) {
    char coupling[128], solve[192] = "";
    if (plan->sampled)
        (void)snprintf(solve, sizeof solve,
                       "  solve   on samples, then every spot against %zu cells; %s\n",
                       plan->sampled_cells,
                       plan->passes ? "then passes over every pair"
                                    : "--polish would add passes over every pair");
    if (plan->store_tiles)
        (void)snprintf(coupling, sizeof coupling, "stored");
    else if (!plan->passes && plan->sampled)
        (void)snprintf(coupling, sizeof coupling,
                       "recomputed on demand, under a stored pyramid; all would take up to %s",
                       bytes_text(plan->tile_bytes).text);
    else
        (void)snprintf(coupling, sizeof coupling,
                       "recomputed on demand; storing would take up to %s",
                       bytes_text(plan->tile_bytes).text);
    run_note(context.run,
             "plan for %zu spots x %zu cells on %zu genes, rank %zu\n"
             "%s  tiles   %zu of %zu x %zu, %s\n"
             "  costs   %s\n"
             "  memory  at least %s, at most %s\n"
             "  disk    up to %s for tiles, of %s allowed\n"
             "  time    about %s on %zu thread%s with %s kernels",
             context.dataset->sides[SIDE_SPOTS].count, context.dataset->sides[SIDE_CELLS].count,
             plan->shape.genes, plan->shape.rank, solve, plan->tiles, plan->shape.tile_rows,
             PANEL_WIDTH, coupling, cost_source(plan), bytes_text(plan->memory).text,
             bytes_text((double)context.run->budget.limit).text, bytes_text(plan->disk).text,
             bytes_text(plan->disk_allowed).text, duration_text(plan->seconds).text,
             context.run->threads, context.run->threads == 1 ? "" : "s", context.kernels->name);
}

json_t *plan_describe(const plan *plan) {
    return json_pack("{sb sI sI sI ss ss sI sI sf}", "sampled", plan->sampled, "tiles",
                     (json_int_t)plan->tiles, "tile_rows", (json_int_t)plan->shape.tile_rows,
                     "tile_columns", (json_int_t)PANEL_WIDTH, "coupling",
                     plan->store_tiles ? "stored" : "recomputed", "costs", cost_source(plan),
                     "memory", (json_int_t)plan->memory, "disk", (json_int_t)plan->disk, "seconds",
                     plan->seconds);
}
