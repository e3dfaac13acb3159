#include "commands.h"
#include "show.h"

llot_status ask(invocation *call, question_fn *question) {
    TRY(open_store(call));
    char *answer;
    TRY(question(call->store, &answer, &call->error));
    return record_members(call, answer);
}

static llot_status run(invocation *call) {
    TRY(ask(call, llot_summary));
    if (!call->json)
        show_members(call, call->result);
    return LLOT_OK;
}

const command summary_command = {
    .name = "summary",
    .synopsis = "STORE",
    .summary = "inputs, settings, state, errors and sizes",
    .description = "Shows the inputs and settings, how far the fit has come, whether it converged, "
                   "its marginal and quantization errors, and the store's bytes by kind.",
    .operands = {"STORE"},
    .examples = EXAMPLES({"See how a fit went", "tissue.llot"}),
    .run = run,
};
