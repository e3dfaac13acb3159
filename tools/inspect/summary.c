#include "commands.h"
#include "show.h"

#include <string.h>

llot_status ask(invocation *call, question_fn *question) {
    TRY(open_store(call));
    char *answer;
    TRY(question(call->store, &answer, &call->error));
    return record_members(call, answer);
}

/* Adds up kinds of record such as cells/names and cells/genes under their first word. */
static llot_status group_kinds(invocation *call, json_t *bytes) {
    json_auto_t *groups = json_object();
    const char *kind;
    json_t *size;
    json_object_foreach(json_object_get(bytes, "by_kind"), kind, size) {
        char group[64];
        (void)snprintf(group, sizeof group, "%.*s", (int)strcspn(kind, "/"), kind);
        const json_int_t before = json_integer_value(json_object_get(groups, group));
        if (json_object_set_new(groups, group, json_integer(before + json_integer_value(size))))
            return FAIL_MEMORY(call);
    }
    return bytes && json_object_set(bytes, "by_kind", groups) != 0 ? FAIL_MEMORY(call) : LLOT_OK;
}

static llot_status run(invocation *call) {
    TRY(ask(call, llot_summary));
    if (call->json)
        return LLOT_OK;
    /* People get the import's notes, which say the same in words, and not the plan's estimates. */
    json_t *data = json_object_get(call->result, "data");
    (void)json_object_del(data, "spatial");
    (void)json_object_del(data, "cells");
    if (llot_store_finished(call->store))
        (void)json_object_del(call->result, "plan");
    TRY(group_kinds(call, json_object_get(call->result, "bytes")));
    show_members(call, call->result);
    return LLOT_OK;
}

const command summary_command = {
    .name = "summary",
    .synopsis = "STORE",
    .summary = "inputs, settings, state, errors and sizes",
    .description = "Shows the inputs and settings, how far the fit has come, whether it converged, "
                   "its marginal and quantization errors, and the store's bytes by kind. The JSON "
                   "has more detail.",
    .operands = {"STORE"},
    .examples = EXAMPLES({"See how a fit went", "tissue.llot"}),
    .run = run,
};
