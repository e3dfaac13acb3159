#include "cli/console.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define ERASE_TO_END "\033[K"

/* In seconds. A log's lines start close together, and thin out as the run gets longer. */
static const double BAR_INTERVAL = 0.1, SHORTEST_LOG_INTERVAL = 2, LONGEST_LOG_INTERVAL = 60;

enum { BAR_CELLS = 20 };

double console_seconds(const console *console) {
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec - console->origin;
}

void console_init(console *console, const char *program) {
    const char *kind = getenv("TERM");
    *console = (struct console){
        .program = program,
        .terminal = isatty(STDERR_FILENO) && !(kind && strcmp(kind, "dumb") == 0),
    };
    console->origin = console_seconds(console);
    console->next_report = console->terminal ? 0 : SHORTEST_LOG_INTERVAL;
}

void console_erase_bar(console *console) {
    if (console->bar_visible)
        (void)fputs("\r" ERASE_TO_END, stderr);
    console->bar_visible = false;
}

__attribute__((format(printf, 3, 0))) static void say(console *console, const char *label,
                                                      const char *format, va_list arguments) {
    char text[4096];
    (void)vsnprintf(text, sizeof text, format, arguments);
    make_printable(text, "\n");
    console_erase_bar(console);
    (void)fprintf(stderr, "%s: %s%s\n", console->program, label, text);
}

void console_note(console *console, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (!console->quiet)
        say(console, "", format, arguments);
    va_end(arguments);
}

void console_warn(console *console, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(console, "warning: ", format, arguments);
    va_end(arguments);
}

void console_error(console *console, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(console, "", format, arguments);
    va_end(arguments);
}

/* Work that is resumed starts part of the way in, so only what was seen to happen counts. A pass
 * so short that its first report is its last began when the one before it ended. */
static void track_phase(console *console, const char *phase, double done, double total,
                        double now) {
    const bool whole = total > 0 && done >= total;
    if (strncmp(console->phase, phase, sizeof console->phase - 1) != 0 ||
        done < console->last_done || (whole && done == console->last_done)) {
        (void)snprintf(console->phase, sizeof console->phase, "%s", phase);
        console->phase_start = whole ? console->last_time : now;
        console->first_done = whole ? 0 : done;
    }
    console->last_done = done;
    console->last_time = now;
}

/* Such as "42%, 1.2G entries/s, 8.1 s left". */
static void describe_progress(const console *console, double total, const char *unit, double now,
                              char *text, size_t size) {
    const double done = console->last_done, elapsed = now - console->phase_start;
    const double rate = elapsed > 0 ? (done - console->first_done) / elapsed : 0;
    char speed[96] = "", left[64] = "";
    if (rate > 0)
        (void)snprintf(speed, sizeof speed, ", %s %s/s", as_amount(rate).text, unit);
    if (rate > 0 && done < total)
        (void)snprintf(left, sizeof left, ", %s left", as_duration((total - done) / rate).text);
    if (total > 0)
        (void)snprintf(text, size, "%.0f%%%s%s", floor(100 * fmin(1, done / total)), speed, left);
    else
        (void)snprintf(text, size, "%s %s%s", as_amount(done).text, unit, speed);
}

/* A line that wrapped could not be erased, so the bar gives way first and then the phase's name. */
static void draw_bar(console *console, double total, const char *figures) {
    const int width = (int)terminal_width(STDERR_FILENO) - 1;
    const int room = (int)fmax(0, width - (int)strlen(figures) - 1);
    const int spare = room - (int)strlen(console->phase) - (int)strlen("[] ");
    const int cells = total > 0 && spare >= 5 ? (int)fmin(spare, BAR_CELLS) : 0;
    char bar[BAR_CELLS + sizeof "[] "] = "", line[512];
    if (cells > 0) {
        const int filled = (int)(cells * fmin(1, console->last_done / total));
        (void)snprintf(bar, sizeof bar, "[%-*.*s] ", cells, filled, "====================");
    }
    (void)snprintf(line, sizeof line, "%.*s %s%s", room, console->phase, bar, figures);
    make_printable(line, "");
    (void)fprintf(stderr, "\r%.*s" ERASE_TO_END, width, line);
    console->bar_visible = true;
}

static void on_progress(void *user, const char *phase, double done, double total,
                        const char *unit) {
    console *console = user;
    const double now = console_seconds(console);
    track_phase(console, phase, done, total, now);
    if (console->quiet || now < console->next_report || (console->terminal && console->bar_retired))
        return;
    char figures[256];
    describe_progress(console, total, unit, now, figures, sizeof figures);
    if (console->terminal)
        draw_bar(console, total, figures);
    else
        console_note(console, "%s: %s", phase, figures);
    const double log_interval = fmin(LONGEST_LOG_INTERVAL, fmax(SHORTEST_LOG_INTERVAL, now / 4));
    console->next_report = now + (console->terminal ? BAR_INTERVAL : log_interval);
}

static void on_message(void *user, llot_level level, const char *text) {
    if (level == LLOT_WARNING)
        console_warn(user, "%s", text);
    else
        console_note(user, "%s", text);
}

void console_listen(console *console, llot_options *options) {
    llot_options_on_progress(options, on_progress, console);
    llot_options_on_message(options, on_message, console);
}
