/* Which options a command offers, and reading them from its arguments. */
#ifndef LLOT_CLI_OPTIONS_H
#define LLOT_CLI_OPTIONS_H

#include "cli/command.h"

/* Lists the command's own options first, then its groups, then those of every command. */
void list_options(const command *command, option_list *list);

/* `argv` starts at the command's name. Fills in the invocation's options and operands. */
llot_status parse_arguments(invocation *call, int argc, char **argv);

/* What was given for an option, "yes" for a switch; else NULL. */
const char *option_value(const invocation *call, const char *name);

#endif
