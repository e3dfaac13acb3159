#include "solver/coarse_step.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A sample overstates how isolated its spots are, so T is trusted a little less than fully. */
#define TRUST atof(getenv("TRUST") ?: "0.98")
#define MOST_ITERATIONS atoi(getenv("MOST") ?: "8")
#define RESIDUAL_DROP atof(getenv("DROP") ?: "0.1")

typedef struct averaging {
    kernel_source *source;
    float *weighted; /* The plan's weights times the vector to average. */
    double *sums;
} averaging;

static llot_status average_panel(void *context, const task *task, llot_error *error) {
    const averaging *job = context;
    const problem *problem = job->source->plan->problem;
    kernel_panel kernel;
    TRY(kernel_source_get(job->source, task, NULL, &kernel, error));
    double weight[PANEL_WIDTH], share[PANEL_WIDTH], means[PANEL_WIDTH] = {0};
    panel_weights(problem, task->item, weight);
    gibbs_shares(job->source->plan, &kernel, share);
    problem->kernels->column_sums(kernel.values, problem->spots, job->weighted, means);
    float column_scale[PANEL_WIDTH];
    for (size_t j = 0; j < PANEL_WIDTH; j++)
        column_scale[j] =
            (float)(weight[j] * share[j] * means[j] / (kernel.sums[j] * kernel.sums[j]));
    problem->kernels->row_sums(kernel.values, problem->spots, column_scale,
                               job->source->workspace->slots[task->slot]->row_sums);
    return LLOT_OK;
}

static llot_status add_panel(void *context, const task *task, llot_error *error) {
    (void)error;
    const averaging *job = context;
    const float *row_sums = job->source->workspace->slots[task->slot]->row_sums;
    for (size_t i = 0; i < job->source->plan->problem->spots; i++)
        job->sums[i] += row_sums[i];
    return LLOT_OK;
}

/* job->sums = (I - T) vector. */
static llot_status apply(run *run, averaging *job, const double *vector, llot_error *error) {
    const gibbs *plan = job->source->plan;
    const size_t spots = plan->problem->spots;
    for (size_t i = 0; i < spots; i++) {
        job->weighted[i] = (float)(plan->weight[i] * vector[i]);
        job->sums[i] = 0;
    }
    pass pass = panel_pass(job->source->workspace, plan->problem, NULL, job);
    pass.map = average_panel;
    pass.reduce = add_panel;
    pass.light = true;
    TRY(pipeline_run(run, &pass, error));
    const double trust = TRUST * (1 - plan->softness);
    for (size_t i = 0; i < spots; i++)
        job->sums[i] = vector[i] - trust * plan->scale[i] * job->sums[i];
    return LLOT_OK;
}

static double inner(const problem *problem, const double *x, const double *y) {
    double sum = 0;
    for (size_t i = 0; i < problem->spots; i++)
        sum += problem->spot_weight[i] * x[i] * y[i];
    return sum;
}

/* Conjugate gradients, since T is symmetric under the spots' weights. */
llot_status coarse_step(run *run, kernel_source *sample, double *step, llot_error *error) {
    const problem *problem = sample->plan->problem;
    const size_t spots = problem->spots;
    SCOPED_ARENA(scratch, &run->budget);
    averaging job = {sample, NEW(&scratch, float, spots), NEW(&scratch, double, spots)};
    double *residual = NEW(&scratch, double, spots), *direction = NEW(&scratch, double, spots);
    TRY(arena_check(&scratch, error));
    /* A constant changes nothing, and would be amplified most. */
    double mean = 0;
    for (size_t i = 0; i < spots; i++)
        mean += problem->spot_weight[i] * step[i];
    for (size_t i = 0; i < spots; i++) {
        direction[i] = residual[i] = step[i] - mean;
        step[i] = 0;
    }
    double size = inner(problem, residual, residual);
    const double enough = size * RESIDUAL_DROP * RESIDUAL_DROP;
    for (int iteration = 0; iteration < MOST_ITERATIONS && size > enough; iteration++) {
        TRY(apply(run, &job, direction, error));
        const double curvature = inner(problem, direction, job.sums);
        if (!(curvature > 0))
            break;
        for (size_t i = 0; i < spots; i++) {
            step[i] += size / curvature * direction[i];
            residual[i] -= size / curvature * job.sums[i];
        }
        const double previous = size;
        size = inner(problem, residual, residual);
        for (size_t i = 0; i < spots; i++)
            direction[i] = residual[i] + size / previous * direction[i];
    }
    for (size_t i = 0; i < spots; i++)
        step[i] += residual[i]; /* What is left gets a plain Sinkhorn step. */
    return LLOT_OK;
}
