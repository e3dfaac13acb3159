#include "cli/steps.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>

llot_status record_value(invocation *call, const char *name, json_t *value) {
    return json_object_set_new(call->result, name, value) == 0 ? LLOT_OK : FAIL_MEMORY(call);
}

llot_status adopt_json(invocation *call, char *text, json_t **value) {
    json_decref(*value);
    *value = json_loads(text, 0, NULL);
    llot_free(text);
    return *value ? LLOT_OK : FAIL_MEMORY(call);
}

llot_status record_members(invocation *call, char *json) {
    json_auto_t *members = NULL;
    TRY(adopt_json(call, json, &members));
    return json_object_update(call->result, members) == 0 ? LLOT_OK : FAIL_MEMORY(call);
}

double recorded_number(const invocation *call, const char *name) {
    const json_t *value = json_object_get(call->result, name);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

void set_outcome(invocation *call, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(call->outcome, sizeof call->outcome, format, arguments);
    va_end(arguments);
}

llot_status open_store(invocation *call) {
    TRY(llot_store_open(call->operands[0], call->options, &call->store, &call->error));
    return record_value(call, "finished", json_boolean(llot_store_finished(call->store)));
}

/* NULL stands for standard output. */
static const char *output_file(const invocation *call) {
    const char *path = option_value(call, "output");
    return path && strcmp(path, "-") != 0 ? path : NULL;
}

llot_status output_path(invocation *call, const char **path) {
    *path = output_file(call);
    if (!*path)
        return FAIL(call, LLOT_ERROR_USAGE, "%s cannot write to standard output; give -o a path",
                    call->command->name);
    return record_value(call, "output", json_from_text(*path));
}

llot_status open_table(invocation *call) {
    const char *path = output_file(call);
    if (path)
        return llot_table_to_file(path, &call->table, &call->error);
    if (!call->json)
        return llot_table_to_callback(output_write, &call->output, &call->table, &call->error);
    call->output.stream_name = "table";
    return llot_table_to_json(output_stream_text, &call->output, &call->table, &call->error);
}

llot_status record_table(invocation *call) {
    const char *path = output_file(call);
    const size_t rows = llot_table_rows(call->table), columns = llot_table_columns(call->table);
    set_outcome(call, "wrote a table of %zu x %zu%s%s", rows, columns, path ? " to " : "",
                path ? path : "");
    TRY(record_value(call, "output", path ? json_from_text(path) : json_null()));
    TRY(record_value(call, "rows", json_integer((json_int_t)rows)));
    return record_value(call, "columns", json_integer((json_int_t)columns));
}

llot_status run_analysis(invocation *call, analysis_fn *analysis) {
    TRY(open_table(call));
    TRY(open_store(call));
    TRY(analysis(call->store, call->options, call->table, &call->error));
    return record_table(call);
}

llot_status run_drawing(invocation *call, drawing_fn *drawing) {
    const char *path;
    TRY(output_path(call, &path));
    if (call->operand_count > 0)
        TRY(open_store(call));
    TRY(drawing(call->store, call->options, path, &call->error));
    set_outcome(call, "wrote %s", path);
    return LLOT_OK;
}
