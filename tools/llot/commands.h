/* The subcommands of llot, each in the file of its name. */
#ifndef LLOT_LLOT_COMMANDS_H
#define LLOT_LLOT_COMMANDS_H

#include "cli/steps.h"

extern const command fit_command, resume_command, predict_command, quality_command, locate_command,
    deconvolve_command, annotate_command, assign_command, transfer_command, project_command,
    effects_command, export_command, cv_command, plot_command, report_command, reference_command,
    relink_command, detach_command, simulate_command, niches_command, pseudobulk_command;

typedef llot_status fitting_fn(const char *, const llot_options *, char **, llot_error *);

/* What fit and resume share: the call, the closing line and the exit status. */
llot_status run_fitting(invocation *call, fitting_fn *fitting, const char *store);

/* Passes on the status of work that keeps checkpoints, and says how to go on if it was stopped. */
llot_status resumable(invocation *call, llot_status status);

#endif
