#include "cli/output.h"

#include <errno.h>
#include <stdarg.h>
#include <unistd.h>

#define JSON_STYLE JSON_REAL_PRECISION(12)

void output_init(output *output, console *console) {
    *output = (struct output){.console = console, .terminal = isatty(STDOUT_FILENO)};
}

static bool ready(output *output) {
    if (output->terminal) {
        console_erase_bar(output->console);
        output->console->bar_retired = true;
    }
    return !output->failure;
}

static bool record(output *output, bool written) {
    if (!written && !output->failure)
        output->failure = errno ? errno : EIO;
    return !output->failure;
}

bool output_write(void *user, const char *bytes, size_t size) {
    return ready(user) && record(user, fwrite(bytes, 1, size, stdout) == size);
}

void output_print(output *output, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (ready(output))
        (void)record(output, vprintf(format, arguments) >= 0);
    va_end(arguments);
}

bool output_flush(output *output) {
    return !output->failure && record(output, fflush(stdout) == 0);
}

static void print_json(output *output, const json_t *value, size_t flags) {
    if (ready(output))
        (void)record(output, json_dumpf(value, stdout, JSON_STYLE | flags) == 0);
}

static void start_stream(output *output, const char *opening) {
    output_print(output, "{\"%s\": %s", output->stream_name, opening);
    output->stream_started = true;
}

bool output_stream_text(void *user, const char *bytes, size_t size) {
    output *output = user;
    if (!output->stream_started)
        start_stream(output, "");
    output->stream_closed = size > 0 && *bytes == ']';
    return output_write(output, bytes, size);
}

void output_stream_item(output *output, const json_t *item) {
    if (output->stream_started)
        output_print(output, ",\n");
    else
        start_stream(output, "[\n");
    print_json(output, item, 0);
}

void output_json(output *output, const json_t *rest) {
    if (output->stream_started)
        output_print(output, "%s%s", output->stream_closed ? "" : "]",
                     json_object_size(rest) > 0 ? ",\n" : "");
    else
        output_print(output, "{");
    if (rest)
        print_json(output, rest, JSON_EMBED);
    output_print(output, "}\n");
}
