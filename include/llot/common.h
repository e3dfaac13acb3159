/* Status codes and errors. llot.h states the rules that all functions share. */
#ifndef LLOT_COMMON_H
#define LLOT_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LLOT_API __attribute__((visibility("default")))
#define LLOT_MUST_USE __attribute__((warn_unused_result))

#ifdef __cplusplus
#define LLOT_BEGIN_DECLARATIONS extern "C" {
#define LLOT_END_DECLARATIONS }
#else
#define LLOT_BEGIN_DECLARATIONS
#define LLOT_END_DECLARATIONS
#endif

LLOT_BEGIN_DECLARATIONS

typedef enum llot_status {
    LLOT_OK = 0,
    LLOT_ERROR_USAGE = 1,     /* An unknown option, a value out of range, a missing argument. */
    LLOT_ERROR_INPUT = 2,     /* An input file or a name is wrong. */
    LLOT_ERROR_STORE = 3,     /* The store is damaged, foreign, too new or not far enough along. */
    LLOT_ERROR_IO = 4,        /* The system refused a read or a write. */
    LLOT_ERROR_RESOURCES = 5, /* The work does not fit the memory or the disk. */
    LLOT_ERROR_BUSY = 6,      /* Another fit is writing to the store. */
    LLOT_CANCELLED = 7        /* The cancel callback asked to stop; a fit has saved its work. */
} llot_status;

/* The caller owns it, usually on the stack, so its size is fixed for good. The message has no final
 * newline; its first line gives the file, place and cause, and any further lines the way out. It is
 * UTF-8 unless a path or a name in it is not, or it was cut short. */
typedef struct llot_error {
    llot_status status;
    char message[2044];
} llot_error;

/* The library's version, such as "1.0.0". The text is static. Safe from any thread. */
LLOT_API const char *llot_version(void);

/* Frees a `char **` result, or does nothing with NULL. Safe from any thread. */
LLOT_API void llot_free(void *text);

/* The most memory that this process has held, in bytes. Safe from any thread. */
LLOT_API uint64_t llot_peak_memory(void);

LLOT_END_DECLARATIONS
#endif
