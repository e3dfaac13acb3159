/* Numbers and names, made fit for people to read. */
#ifndef LLOT_CLI_TEXT_H
#define LLOT_CLI_TEXT_H

#include <jansson.h>
#include <stddef.h>

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

/* Returned by value, so that `as_bytes(size).text` can be an argument of printf. */
typedef struct short_text {
    char text[48];
} short_text;

short_text as_bytes(double bytes);      /* 1.5 GiB */
short_text as_duration(double seconds); /* 0.42 s, 3 min 20 s, 2 h 05 min */
short_text as_amount(double amount);    /* 830, 12.5k, 3.1G */
short_text as_number(double number);    /* 1048576, 0.333333, - for NaN */

/* Replaces with '?' every byte that is not UTF-8 or belongs to a control character, except for
 * those listed in `keep`: names come from users' files, and could otherwise drive the terminal. */
void make_printable(char *text, const char *keep);

/* The columns that printable text takes on a terminal, counting one for each character. */
size_t text_width(const char *text);

/* A JSON string from text that may not be UTF-8; NULL when memory is short. */
json_t *json_from_text(const char *text);

/* The columns of the terminal behind `descriptor`, or 80. */
size_t terminal_width(int descriptor);

#endif
