#include "commands.h"
#include "show.h"

static llot_status show_section(invocation *call, const char *title, const json_t *records) {
    if (json_array_size(records) == 0)
        return LLOT_OK;
    output_print(&call->output, "\n%s\n", title);
    return show_records(call, records);
}

static llot_status run(invocation *call) {
    TRY(ask(call, llot_history));
    if (call->json)
        return LLOT_OK;
    json_auto_t *history = json_incref(json_object_get(call->result, "history"));
    json_auto_t *tuning = json_incref(json_object_get(call->result, "tuning"));
    static const char *const lists[] = {"history", "tuning", "trace"};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        (void)json_object_del(call->result, lists[i]);
    show_members(call, call->result);
    TRY(show_section(call, "tuning", tuning));
    return show_section(call, "iterations", history);
}

const command history_command = {
    .name = "history",
    .synopsis = "STORE",
    .summary = "the objective, marginal error and time per iteration",
    .description = "Shows each iteration's objective terms, marginal error and time, and the "
                   "tuning's scores. The JSON also has the marginal error after each pass.",
    .operands = {"STORE"},
    .examples = EXAMPLES({"Follow a fit from another terminal", "tissue.llot"}),
    .run = run,
};
