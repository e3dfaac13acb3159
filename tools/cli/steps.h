/* The steps that subcommands are made of. What they open belongs to the invocation. */
#ifndef LLOT_CLI_STEPS_H
#define LLOT_CLI_STEPS_H

#include "cli/options.h"

/* Opens the store that the first operand names. */
llot_status open_store(invocation *call);

/* Opens the table that -o names, or one on standard output. */
llot_status open_table(invocation *call);

/* Notes in the result and the closing line that the table is complete. */
llot_status record_table(invocation *call);

/* Adds a member to the result, which takes over `value`. NULL counts as a failed allocation. */
llot_status record_value(invocation *call, const char *name, json_t *value);

/* Replaces `*value` by the JSON that the library returned, and frees the text. */
llot_status adopt_json(invocation *call, char *text, json_t **value);

/* Adds the members of an object that the library returned, and frees the text. */
llot_status record_members(invocation *call, char *json);

/* A number in the result; NaN if it is absent. */
double recorded_number(const invocation *call, const char *name);

void set_outcome(invocation *call, const char *format, ...) PRINTF_LIKE(2);

/* The path after -o, for a command whose output cannot go to standard output. */
llot_status output_path(invocation *call, const char **path);

/* Each is the whole of a command that turns a store into a table, or into a file. */
typedef llot_status analysis_fn(llot_store *, const llot_options *, llot_table *, llot_error *);
typedef llot_status drawing_fn(llot_store *, const llot_options *, const char *, llot_error *);
llot_status run_analysis(invocation *call, analysis_fn *analysis);
llot_status run_drawing(invocation *call, drawing_fn *drawing);

#endif
