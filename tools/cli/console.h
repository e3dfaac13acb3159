/* Standard error: messages, and progress as a bar on a terminal or as sparse lines in a log. */
#ifndef LLOT_CLI_CONSOLE_H
#define LLOT_CLI_CONSOLE_H

#include "cli/text.h"

#include <llot/llot.h>

/* Times are seconds since console_init. */
typedef struct console {
    const char *program;
    double origin;
    bool quiet;
    bool terminal;
    bool bar_visible;
    bool bar_retired; /* Data is appearing on the terminal, and a bar would overwrite it. */
    double next_report;

    /* The current stretch of work, over which the rate is measured. */
    char phase[128];
    double phase_start, last_time;
    double first_done, last_done;
} console;

void console_init(console *console, const char *program);
double console_seconds(const console *console);

/* Sends the library's messages and progress here. */
void console_listen(console *console, llot_options *options);

/* A note is dropped under --quiet; the others always appear. */
void console_note(console *console, const char *format, ...) PRINTF_LIKE(2);
void console_warn(console *console, const char *format, ...) PRINTF_LIKE(2);
void console_error(console *console, const char *format, ...) PRINTF_LIKE(2);

void console_erase_bar(console *console);

#endif
