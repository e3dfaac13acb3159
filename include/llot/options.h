/* Options: named values, spelled as on the command line without the dashes, and callbacks.
 * Every function that takes options accepts NULL for the defaults and ignores what it has no use
 * for. Options that no thread is changing may be shared between threads. */
#ifndef LLOT_OPTIONS_H
#define LLOT_OPTIONS_H

#include "llot/common.h"

LLOT_BEGIN_DECLARATIONS

typedef struct llot_options llot_options;

/* Returns options at their defaults, or NULL when memory is short. */
LLOT_API llot_options *llot_options_new(void);
LLOT_API void llot_options_free(llot_options *options);

/* Copies `value`; NULL restores the default. A switch takes "yes" or "no". Fails with
 * LLOT_ERROR_USAGE on an unknown name or an invalid value. */
LLOT_API LLOT_MUST_USE llot_status llot_options_set(llot_options *options, const char *name,
                                                    const char *value, llot_error *error);

/* Appends one item, taken literally, to a list option ("genes", "ids"). llot_options_set splits
 * such a list at commas instead. Fails with LLOT_ERROR_USAGE on any other option. */
LLOT_API LLOT_MUST_USE llot_status llot_options_append(llot_options *options, const char *name,
                                                       const char *item, llot_error *error);

/* Describes an option, for help texts and bindings. Later versions may add members at the end. */
typedef struct llot_option_info {
    const char *name;
    const char *group;    /* "inputs", "settings", "resources" or "command". */
    const char *argument; /* A placeholder such as "FILE" or "a|b"; NULL for a switch. */
    const char *fallback; /* The default, or NULL where it is absent or depends on the data. */
    const char *help;
} llot_option_info;

/* The option at `index`, or NULL past the last. The result is static. Safe from any thread. */
LLOT_API const llot_option_info *llot_option_at(size_t index);

typedef enum llot_level { LLOT_NOTE = 0, LLOT_WARNING = 1 } llot_level;

/* `done` of `total` units of `phase` are complete. `unit` is a plural such as "entries", and
 * `total` is 0 where it is unknown. The texts last only for the call. */
typedef void llot_progress_fn(void *user, const char *phase, double done, double total,
                              const char *unit);
/* Says what was read, guessed, planned or found doubtful. */
typedef void llot_message_fn(void *user, llot_level level, const char *text);
/* Polled many times a second; true stops the call with LLOT_CANCELLED. */
typedef bool llot_cancel_fn(void *user);

/* Each replaces one callback, or removes it when given NULL. `user` stays the caller's, and must
 * outlive the options and every store opened with them. */
LLOT_API void llot_options_on_progress(llot_options *options, llot_progress_fn *callback,
                                       void *user);
LLOT_API void llot_options_on_message(llot_options *options, llot_message_fn *callback, void *user);
LLOT_API void llot_options_on_cancel(llot_options *options, llot_cancel_fn *callback, void *user);

LLOT_END_DECLARATIONS
#endif
