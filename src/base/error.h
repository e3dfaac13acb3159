/* The one error convention: return a status, and describe it in the caller's llot_error. */
#ifndef LLOT_BASE_ERROR_H
#define LLOT_BASE_ERROR_H

#include "llot/common.h"

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

/* Messages quote users' files, whose control characters could drive a terminal. */
void blank_controls(char *text);

void error_set(llot_error *error, llot_status status, const char *format, ...) PRINTF_LIKE(3);

/* Appends ": " and the text for the errno value `code`. */
void error_set_system(llot_error *error, int code, const char *format, ...) PRINTF_LIKE(3);

/* Adds an indented line to the message: a detail, or the way out. */
void error_hint(llot_error *error, const char *format, ...) PRINTF_LIKE(2);

/* Each describes a failure and evaluates to its status, as in `return FAIL(error, ...)`. They are
 * macros so that the compiler and the static analyser see that the status is not LLOT_OK. */
#define FAIL(error, status, ...) (error_set(error, status, __VA_ARGS__), status)
#define FAIL_SYSTEM(error, code, ...) (error_set_system(error, code, __VA_ARGS__), LLOT_ERROR_IO)
#define FAIL_MEMORY(error) FAIL(error, LLOT_ERROR_RESOURCES, "out of memory")

/* Returns from the enclosing function unless `call` succeeds. What that function holds must be
 * in an arena or a SCOPED variable. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const llot_status tried = (call);                                                          \
        if (tried != LLOT_OK)                                                                      \
            return tried;                                                                          \
    } while (0)

/* Calls `release(&variable)` when the variable goes out of scope. */
#define SCOPED(release) __attribute__((cleanup(release)))

#endif
