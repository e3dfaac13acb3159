/* The subcommands of llot-inspect, each in the file of its name. */
#ifndef LLOT_INSPECT_COMMANDS_H
#define LLOT_INSPECT_COMMANDS_H

#include "cli/steps.h"

extern const command summary_command, cell_command, tiles_command, tile_command, entry_command,
    spot_command, history_command, verify_command, map_command, view_command;

typedef llot_status question_fn(llot_store *, char **, llot_error *);

/* Opens the store and makes the library's answer the result. */
llot_status ask(invocation *call, question_fn *question);

#endif
