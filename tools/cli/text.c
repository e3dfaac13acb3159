#include "cli/text.h"

#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

PRINTF_LIKE(1) static short_text formatted(const char *format, ...) {
    short_text result;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(result.text, sizeof result.text, format, arguments);
    va_end(arguments);
    return result;
}

/* `units` names the first five powers of `base`. */
static short_text scaled(double value, double base, const char *const units[static 5]) {
    size_t power = 0;
    for (; value >= base && power < 4; power++)
        value /= base;
    return formatted("%.*f%s", power > 0 && value < 99.95 ? 1 : 0, value, units[power]);
}

short_text as_bytes(double bytes) {
    return scaled(bytes, 1024, (const char *[]){" B", " KiB", " MiB", " GiB", " TiB"});
}

short_text as_amount(double amount) {
    if (amount < 10)
        return formatted("%.2g", amount);
    return scaled(amount, 1000, (const char *[]){"", "k", "M", "G", "T"});
}

short_text as_number(double number) {
    if (isnan(number))
        return formatted("-");
    return formatted(number == floor(number) && fabs(number) < 1e15 ? "%.0f" : "%.6g", number);
}

short_text as_duration(double seconds) {
    if (seconds < 59.95)
        return formatted("%.*f s", seconds < 10 ? 2 : 1, seconds);
    if (!(seconds < 1e8))
        return formatted("years");
    const long whole = (long)(seconds + 0.5);
    if (whole < 3600)
        return formatted("%ld min %02ld s", whole / 60, whole % 60);
    return formatted("%ld h %02ld min", whole / 3600, whole % 3600 / 60);
}

static bool is_continuation(unsigned char byte) {
    return (byte & 0xC0) == 0x80;
}

/* The bytes in the printable character at `at`, or 0 if there is none. The bounds on the second
 * byte rule out the C1 controls, overlong forms, surrogates and what lies past U+10FFFF. */
static size_t printable_length(const unsigned char *at) {
    const unsigned lead = at[0];
    if (lead < 0x80)
        return lead >= ' ' && lead != 0x7F;
    const unsigned lowest = lead == 0xC2 || lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
    const unsigned highest = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
    if (lead < 0xC2 || lead > 0xF4 || at[1] < lowest || at[1] > highest)
        return 0;
    const size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    for (size_t i = 2; i < length; i++)
        if (!is_continuation(at[i]))
            return 0;
    return length;
}

void make_printable(char *text, const char *keep) {
    while (*text) {
        const size_t length = printable_length((const unsigned char *)text);
        if (length == 0 && !strchr(keep, *text))
            *text = '?';
        text += length ? length : 1;
    }
}

size_t text_width(const char *text) {
    size_t width = 0;
    for (; *text; text++)
        width += !is_continuation((unsigned char)*text);
    return width;
}

json_t *json_from_text(const char *text) {
    json_t *value = json_string(text);
    char *copy = value ? NULL : strdup(text);
    if (!copy)
        return value;
    make_printable(copy, "\n");
    value = json_string(copy);
    free(copy);
    return value;
}

size_t terminal_width(int descriptor) {
    struct winsize size;
    return ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}
