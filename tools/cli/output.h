/* Standard output. It remembers its first failure and then takes nothing more, so that writers
 * need only check once. Under --json it carries one object, whose first member may be a streamed
 * array; the object is closed properly even if the command fails half way. */
#ifndef LLOT_CLI_OUTPUT_H
#define LLOT_CLI_OUTPUT_H

#include "cli/console.h"

#include <stdio.h>

typedef struct output {
    console *console;
    bool terminal;
    int failure; /* An errno value, or 0. */

    const char *stream_name; /* The streamed member, if there is one. */
    bool stream_started;     /* Some of it has been written. */
    bool stream_closed;      /* So has its closing bracket. */
} output;

void output_init(output *output, console *console);

/* An llot_write_fn whose `user` is the output. */
bool output_write(void *user, const char *bytes, size_t size);

void output_print(output *output, const char *format, ...) PRINTF_LIKE(2);

/* Returns false if anything so far could not be written. */
bool output_flush(output *output);

/* An llot_write_fn for llot_table_to_json, which fills the array that `stream_name` names. */
bool output_stream_text(void *user, const char *bytes, size_t size);

/* Adds one item to that array. */
void output_stream_item(output *output, const json_t *item);

/* Ends the object with the members of `rest`. */
void output_json(output *output, const json_t *rest);

#endif
