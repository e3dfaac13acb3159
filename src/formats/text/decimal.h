/* Numbers to and from decimal text, whatever the host program's locale. */
#ifndef LLOT_FORMATS_TEXT_DECIMAL_H
#define LLOT_FORMATS_TEXT_DECIMAL_H

#include "base/memory.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Room for any text that this file writes. */
#define DECIMAL_SIZE ((size_t)32)

/* Each writes at `text`, without a zero byte, and returns the end of what it wrote. */
char *decimal_format_count(char *text, uint64_t count);
/* Like %g with `digits` (1 to 15), except that whole numbers below 1e15 are written in full. What
 * is not finite becomes NaN, Inf or -Inf, which R and pandas both read. */
char *decimal_format(char *text, double value, int digits);

/* Reads a finite or overflowing number that fills all `length` bytes, correctly rounded. `mark` is
 * the decimal point or comma. Words such as nan and inf are not numbers: they may be genes. */
bool decimal_parse(const char *text, size_t length, char mark, double *value);

static inline bool is_digit(char letter) {
    return (unsigned char)(letter - '0') < 10;
}

extern const double decimal_powers[23];

/* The fast way through the usual numbers, good to two units in the last place of a double. Reads
 * as far as the number at `at` goes, so the text must end in some other byte. Returns its end, or
 * NULL to leave the field to decimal_parse. */
static inline const char *decimal_scan(const char *at, char mark, double *value) {
    const bool negative = *at == '-';
    at += negative;
    const char *const start = at;
    uint64_t digits = 0;
    ptrdiff_t exponent = 0;
    for (; is_digit(*at); at++)
        digits = digits * 10 + (uint64_t)(*at - '0');
    if (at == start || at - start > 19)
        return NULL;
    if (*at == mark) {
        for (at++; is_digit(*at) && digits < UINT64_MAX / 10 - 1; at++, exponent--)
            digits = digits * 10 + (uint64_t)(*at - '0');
        while (is_digit(*at))
            at++;
    }
    if ((*at | 0x20) == 'e' && (at[1] == '-' || at[1] == '+') && is_digit(at[2]) &&
        is_digit(at[3])) {
        const int power = (at[2] - '0') * 10 + at[3] - '0';
        exponent += at[1] == '-' ? -power : power;
        at += 4;
    }
    if (exponent < -22 || exponent > 22)
        return NULL;
    const double size = exponent < 0 ? (double)digits / decimal_powers[-exponent]
                                     : (double)digits * decimal_powers[exponent];
    *value = negative ? -size : size;
    return at;
}

/* With all its digits. */
short_text spell_integer(int64_t number);

#endif
