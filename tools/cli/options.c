#include "cli/options.h"

#include <assert.h>
#include <string.h>

/* The options that the programs handle themselves. */
static const offered_option program_options[] = {
    {.info = {"output", "command", "FILE", NULL,
              "write the table here, as .tsv, .csv, either with .gz, or .h5ad (default: TSV on "
              "standard output, as with -)"},
     .letter = 'o'},
    {.info = {"json", "general", NULL, NULL, "print one JSON object on standard output"}},
    {.info = {"quiet", "general", NULL, NULL, "print only warnings and errors"}, .letter = 'q'},
    {.info = {"help", "general", NULL, NULL, "print this help"}, .letter = 'h'},
};

static const option_use *const on_every_command =
    OPTIONS({.name = "memory"}, {.name = "threads"}, {.name = "kernels"}, {.name = "json"},
            {.name = "quiet"}, {.name = "help"});

static const offered_option *find_offered(const offered_option *options, size_t count,
                                          const char *name) {
    for (size_t i = 0; i < count; i++)
        if (strcmp(options[i].info.name, name) == 0)
            return &options[i];
    return NULL;
}

static offered_option describe(const char *name) {
    const llot_option_info *info;
    for (size_t i = 0; (info = llot_option_at(i)); i++)
        if (strcmp(info->name, name) == 0)
            return (offered_option){.info = *info, .for_library = true};
    const offered_option *own = find_offered(program_options, COUNT_OF(program_options), name);
    assert(own && "a command names an option that does not exist");
    return *own;
}

/* The first mention of an option decides its wording and the heading that it stands under. */
static void offer(option_list *list, const option_use *use, const char *group) {
    if (find_offered(list->items, list->count, use->name))
        return;
    assert(list->count < MAX_OPTIONS);
    offered_option *option = &list->items[list->count++];
    *option = describe(use->name);
    option->required = use->required;
    option->info.group = group;
    if (use->argument)
        option->info.argument = use->argument;
    if (use->help)
        option->info.help = use->help;
}

static void offer_each(option_list *list, const option_use *uses, const char *group) {
    for (; uses && uses->name; uses++)
        offer(list, uses, group);
}

static void offer_group(option_list *list, const char *group) {
    const llot_option_info *info;
    for (size_t i = 0; (info = llot_option_at(i)); i++)
        if (strcmp(info->group, group) == 0)
            offer(list, &(option_use){.name = info->name}, group);
}

void list_options(const command *command, option_list *list) {
    list->count = 0;
    offer_each(list, command->options, "options");
    if (command->groups & TAKES_INPUTS)
        offer_group(list, "inputs");
    if (command->groups & TAKES_SETTINGS)
        offer_group(list, "settings");
    if (command->groups & TAKES_RESOURCES)
        offer_group(list, "resources");
    offer_each(list, on_every_command, "general");
}

const char *option_value(const invocation *call, const char *name) {
    const offered_option *option = find_offered(call->offered.items, call->offered.count, name);
    return option ? option->value : NULL;
}
