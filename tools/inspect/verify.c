#include "commands.h"
#include "show.h"

static llot_status run(invocation *call) {
    TRY(record_value(call, "ok", json_false())); /* Also the answer for a store that won't open. */
    char *answer;
    TRY(llot_verify_path(call->operands[0], call->options, &answer, &call->error));
    TRY(record_members(call, answer));
    if (!call->json)
        show_members(call, call->result);
    if (json_is_true(json_object_get(call->result, "ok")))
        return LLOT_OK;
    const json_t *problems = json_object_get(call->result, "problems");
    const char *first = json_string_value(json_array_get(problems, 0));
    call->verdict = EXIT_FAILED; /* It stands even if the reader has closed the pipe. */
    (void)output_flush(&call->output);
    if (json_object_get(call->result, "needs_polish"))
        return FAIL(call, LLOT_ERROR_STORE,
                    "%s is intact, but its samples balanced it poorly\n  %s\n  llot resume "
                    "--polish mends that",
                    call->operands[0], first);
    return FAIL(call, LLOT_ERROR_STORE,
                "%s is damaged\n  %s\n  restore a copy, or make it again with --force",
                call->operands[0], first ? first : "it failed verification");
}

const command verify_command = {
    .name = "verify",
    .synopsis = "STORE [--quick | --exact]",
    .summary = "check every checksum and both marginals",
    .description = "Reads the whole store, checks every checksum and both marginals, and names "
                   "what is damaged. Exits with 1 if anything is. A sampled fit's marginals are "
                   "estimated from some rows and columns. STORE may also be a reference.",
    .operands = {"STORE"},
    .options =
        OPTIONS({.name = "quick"}, {.name = "exact", .help = "sum every entry of a sampled fit"}),
    .examples =
        EXAMPLES({"Check a store", "tissue.llot"}, {"After copying it", "tissue.llot --quick"}),
    .run = run,
};
