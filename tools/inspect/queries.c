#include "queries.h"

#include "cli/signals.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

/* Standard input, read without stdio so that it is known whether a line is waiting. */
typedef struct line_reader {
    char bytes[1 << 16];
    size_t start, end;
    size_t number; /* Of the last line taken. */
    bool ended;
} line_reader;

static char *line_end(line_reader *reader) {
    return memchr(reader->bytes + reader->start, '\n', reader->end - reader->start);
}

static bool line_is_waiting(line_reader *reader) {
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    return reader->ended || line_end(reader) || poll(&input, 1, 0) > 0;
}

static llot_status refill(invocation *call, line_reader *reader) {
    reader->end -= reader->start;
    memmove(reader->bytes, reader->bytes + reader->start, reader->end);
    reader->start = 0;
    if (reader->end == sizeof reader->bytes)
        return FAIL(call, LLOT_ERROR_INPUT, "standard input, line %zu: longer than %zu bytes",
                    reader->number + 1, sizeof reader->bytes - 1);
    const ssize_t got =
        read(STDIN_FILENO, reader->bytes + reader->end, sizeof reader->bytes - reader->end);
    if (got < 0)
        return errno == EINTR
                   ? LLOT_OK
                   : FAIL(call, LLOT_ERROR_IO, "cannot read standard input: %s", strerror(errno));
    reader->end += (size_t)got;
    reader->ended = got == 0;
    if (reader->ended && reader->end > 0)
        reader->bytes[reader->end++] = '\n';
    return LLOT_OK;
}

/* Gives NULL at the end. The line lasts until the next call. */
static llot_status next_line(invocation *call, line_reader *reader, char **line) {
    while (!signals_received() && !reader->ended && !line_end(reader))
        TRY(refill(call, reader));
    if (signals_received())
        return FAIL(call, LLOT_CANCELLED, "interrupted");
    char *end = line_end(reader);
    *line = end ? reader->bytes + reader->start : NULL;
    if (end) {
        reader->start = (size_t)(end + 1 - reader->bytes);
        reader->number++;
        end -= end > *line && end[-1] == '\r';
        *end = '\0';
    }
    return LLOT_OK;
}

static llot_status add_query(queries *queries, const char *const names[static 2]) {
    invocation *call = queries->call;
    for (size_t i = 0; i < 2 && names[i]; i++)
        TRY(llot_store_find(call->store, queries->axes[i], names[i],
                            &queries->indices[i][queries->count], &call->error));
    queries->count++;
    return LLOT_OK;
}

/* A tab lets names hold spaces and commas. */
static llot_status add_line(queries *queries, char *line) {
    if (queries->name_count == 1)
        return add_query(queries, (const char *[]){line, NULL});
    const char *separators = strchr(line, '\t') ? "\t" : " ,";
    char *rest = NULL;
    const char *spot = strtok_r(line, separators, &rest), *cell = strtok_r(NULL, separators, &rest);
    if (!spot || !cell || strtok_r(NULL, separators, &rest))
        return FAIL(queries->call, LLOT_ERROR_INPUT,
                    "expected a spot and a cell, with a tab or a space between them");
    return add_query(queries, (const char *[]){spot, cell});
}

static llot_status answer_batch(queries *queries) {
    invocation *call = queries->call;
    if (queries->count == 0)
        return LLOT_OK;
    TRY(queries->answer(queries));
    queries->count = 0;
    if (!call->json)
        TRY(grid_print(queries->grid));
    return output_flush(&call->output) ? LLOT_OK : FAIL(call, LLOT_ERROR_IO, "output was lost");
}

llot_status queries_put(queries *queries, json_t *answer) {
    invocation *call = queries->call;
    json_auto_t *owned = answer;
    if (!owned)
        return FAIL_MEMORY(call);
    if (!call->output.stream_name)
        return json_object_update(call->result, owned) == 0 ? LLOT_OK : FAIL_MEMORY(call);
    output_stream_item(&call->output, owned);
    return LLOT_OK;
}

/* In JSON the failure takes the query's place, so that results still line up with queries. */
static llot_status skip_line(queries *queries, size_t number) {
    invocation *call = queries->call;
    const llot_error failure = call->error;
    TRY(answer_batch(queries));
    console_error(&call->console, "standard input, line %zu: %s", number, failure.message);
    if (!call->json)
        return LLOT_OK;
    return queries_put(queries, json_pack("{s:I, s:o}", "line", (json_int_t)number, "error",
                                          json_from_text(failure.message)));
}

static llot_status run_standard_input(queries *queries) {
    invocation *call = queries->call;
    call->output.stream_name = "results";
    line_reader reader = {0};
    size_t asked = 0, skipped = 0;
    for (;;) {
        if (queries->count == queries->batch_limit || !line_is_waiting(&reader))
            TRY(answer_batch(queries));
        char *line;
        TRY(next_line(call, &reader, &line));
        if (!line)
            break;
        if (!*line)
            continue;
        asked++;
        const llot_status status = add_line(queries, line);
        skipped += status == LLOT_ERROR_INPUT;
        TRY(status == LLOT_ERROR_INPUT ? skip_line(queries, reader.number) : status);
    }
    TRY(answer_batch(queries));
    if (skipped > 0)
        return FAIL(call, LLOT_ERROR_INPUT, "%zu of %zu queries had no answer", skipped, asked);
    return asked > 0 ? LLOT_OK : record_value(call, "results", json_array());
}

llot_status queries_run(queries *queries) {
    invocation *call = queries->call;
    size_t dashes = 0;
    for (size_t i = 1; i < call->operand_count; i++)
        dashes += strcmp(call->operands[i], "-") == 0;
    if (call->operand_count == 1 && isatty(STDIN_FILENO))
        return FAIL(call, LLOT_ERROR_USAGE, "%s needs %s, or queries on standard input",
                    call->command->name, call->command->operands[1]);
    if (1 + dashes == call->operand_count)
        return run_standard_input(queries);
    if (call->operand_count < 1 + queries->name_count)
        return FAIL(call, LLOT_ERROR_USAGE, "%s needs %s", call->command->name,
                    call->command->operands[call->operand_count]);
    TRY(add_query(queries, call->operands + 1));
    return answer_batch(queries);
}
