#include "commands.h"
#include "show.h"

static llot_status run(invocation *call) {
    TRY(record_value(call, "ok", json_false())); /* Also the answer for a store that won't open. */
    TRY(ask(call, llot_verify));
    if (!call->json)
        show_members(call, call->result);
    if (json_is_true(json_object_get(call->result, "ok")))
        return LLOT_OK;
    const json_t *problems = json_object_get(call->result, "problems");
    const char *first = json_string_value(json_array_get(problems, 0));
    call->verdict = EXIT_FAILED; /* It stands even if the reader has closed the pipe. */
    (void)output_flush(&call->output);
    return FAIL(call, LLOT_ERROR_STORE,
                "%s is damaged\n  %s\n  restore a copy, or fit again with --force",
                call->operands[0], first ? first : "it failed verification");
}

const command verify_command = {
    .name = "verify",
    .synopsis = "STORE",
    .summary = "check every checksum and both marginals",
    .description = "Reads the whole store, checks every checksum and both marginals, and names "
                   "what is damaged. Exits with 1 if anything is.",
    .operands = {"STORE"},
    .examples = EXAMPLES({"Check a store after copying it", "tissue.llot"}),
    .run = run,
};
