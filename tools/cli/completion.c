/* Completion scripts for bash and zsh. */
#include "cli/help.h"

#include <string.h>

/* Whether a placeholder lists every value, as tuned|paper does and X|auto does not. */
static bool lists_choices(const char *argument) {
    return argument && strchr(argument, '|') && !strpbrk(argument, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
}

static void print_choices(output *output, const char *argument) {
    for (; *argument; argument++)
        output_print(output, "%c", *argument == '|' ? ' ' : *argument);
}

static void print_bash_command(output *output, const command *command) {
    option_list list;
    list_options(command, &list);
    output_print(output, "    %s:-*) words='", command->name);
    for (size_t i = 0; i < list.count; i++)
        output_print(output, "%s--%s", i ? " " : "", list.items[i].info.name);
    output_print(output, "' ;;\n    %s:*)\n        case $3 in\n", command->name);
    for (size_t i = 0; i < list.count; i++)
        if (lists_choices(list.items[i].info.argument)) {
            output_print(output, "        --%s) words='", list.items[i].info.name);
            print_choices(output, list.items[i].info.argument);
            output_print(output, "' ;;\n");
        }
    output_print(output, "        esac ;;\n");
}

void print_bash_completion(output *output, const program *program) {
    output_print(output,
                 "# bash completion for %s. Where it offers nothing, bash offers files.\n"
                 "_%s() {\n    local words=''\n    case ${COMP_WORDS[1]}:$2 in\n",
                 program->name, program->name);
    for (const command *const *command = program->commands; *command; command++)
        print_bash_command(output, *command);
    output_print(output, "    esac\n    ((COMP_CWORD == 1)) && words='--help --version");
    for (const command *const *command = program->commands; *command; command++)
        output_print(output, " %s", (*command)->name);
    output_print(output,
                 "'\n    IFS=$'\\n' read -r -d '' -a COMPREPLY"
                 " < <(compgen -W \"$words\" -- \"$2\")\n"
                 "    return 0\n}\ncomplete -o default -F _%s %s\n",
                 program->name, program->name);
}

/* For a description inside single quotes. */
static void print_zsh_text(output *output, const char *text) {
    for (; *text; text++)
        if (*text == '\'')
            output_print(output, "'\\''");
        else
            output_print(output, "%s%c", strchr("[]:", *text) ? "\\" : "", *text);
}

static void print_zsh_option(output *output, const llot_option_info *info, const char *form) {
    output_print(output, " \\\n        '%s[", form);
    print_zsh_text(output, info->help);
    output_print(output, "]");
    if (lists_choices(info->argument)) {
        output_print(output, ":value:(");
        print_choices(output, info->argument);
        output_print(output, ")");
    } else if (info->argument) {
        output_print(output, ":value:_files");
    }
    output_print(output, "'");
}

static void print_zsh_command(output *output, const command *command) {
    option_list list;
    list_options(command, &list);
    output_print(output, "%s)\n    _arguments '*:file:_files'", command->name);
    for (size_t i = 0; i < list.count; i++) {
        const offered_option *option = &list.items[i];
        char form[64];
        (void)snprintf(form, sizeof form, "--%s", option->info.name);
        print_zsh_option(output, &option->info, form);
        if (option->letter)
            print_zsh_option(output, &option->info, (char[]){'-', option->letter, '\0'});
    }
    output_print(output, " ;;\n");
}

void print_zsh_completion(output *output, const program *program) {
    output_print(output, "#compdef %s\n\nif ((CURRENT == 2)); then\n    local -a subcommands=(\n",
                 program->name);
    for (const command *const *command = program->commands; *command; command++) {
        output_print(output, "        '%s:", (*command)->name);
        print_zsh_text(output, (*command)->summary);
        output_print(output, "'\n");
    }
    output_print(output, "    )\n    _describe command subcommands\n    return\nfi\n\n"
                         "shift words\n((CURRENT--))\ncase $words[1] in\n");
    for (const command *const *command = program->commands; *command; command++)
        print_zsh_command(output, *command);
    output_print(output, "esac\n");
}
