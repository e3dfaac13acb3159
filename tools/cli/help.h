/* Everything that is generated from the commands' descriptions. */
#ifndef LLOT_CLI_HELP_H
#define LLOT_CLI_HELP_H

#include "cli/options.h"

void help_for_program(output *output, const program *program);
void help_for_command(output *output, const program *program, const command *command);

void print_man_page(output *output, const program *program);
void print_markdown(output *output, const program *program);
void print_bash_completion(output *output, const program *program);
void print_zsh_completion(output *output, const program *program);

/* An option in words, the same in every format. */
typedef struct option_wording {
    char form[96];     /* -o, --output FILE */
    char meaning[384]; /* Its help, and its default or that it is required. */
} option_wording;

option_wording word_option(const offered_option *option);

/* The heading that starts at this option, such as "Inputs"; NULL if it continues a group. */
const char *group_heading(const option_list *list, size_t index);

typedef struct status_meaning {
    const char *status, *meaning;
} status_meaning;

/* Ends with an empty item. */
extern const status_meaning exit_statuses[];

#endif
