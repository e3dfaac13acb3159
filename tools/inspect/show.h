/* The library's JSON and tables, laid out for people. Nothing here knows the members by heart, so
 * those that later versions add appear by themselves. */
#ifndef LLOT_INSPECT_SHOW_H
#define LLOT_INSPECT_SHOW_H

#include "cli/command.h"

/* Names and values, with an indented section for each nested object or list. */
void show_members(invocation *call, json_t *object);

/* An array of objects, with a column for every member that any of them has. */
llot_status show_records(invocation *call, const json_t *records);

/* A table in memory. */
llot_status show_table(invocation *call, const llot_table *table);

#endif
