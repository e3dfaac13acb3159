/* Reading options inside the library. Values were checked when they were set, so reads cannot
 * fail, and all of them accept NULL options. */
#ifndef LLOT_BASE_OPTIONS_H
#define LLOT_BASE_OPTIONS_H

#include "base/names.h"
#include "base/option_table.h"
#include "llot/options.h"

typedef enum option_id {
#define AS_ID(id, ...) OPTION_##id,
    OPTION_TABLE(AS_ID)
#undef AS_ID
        OPTION_TOTAL
} option_id;

typedef enum option_group {
    GROUP_INPUTS,
    GROUP_SETTINGS,
    GROUP_RESOURCES,
    GROUP_COMMAND
} option_group;

typedef enum option_type {
    TYPE_TEXT,
    TYPE_FILE,
    TYPE_SOURCE, /* A file, FILE:COLUMN, or a column of the expression file. */
    TYPE_LIST,
    TYPE_CHOICE,
    TYPE_SWITCH,
    TYPE_NUMBER,
    TYPE_COUNT,
    TYPE_BYTES
} option_type;

typedef struct option_spec {
    llot_option_info info;
    option_group group;
    option_type type;
    double lowest, highest;
} option_spec;

typedef enum side_id { SIDE_SPOTS, SIDE_CELLS } side_id;

typedef struct callbacks {
    llot_progress_fn *progress;
    llot_message_fn *message;
    llot_cancel_fn *cancel;
    void *progress_user, *message_user, *cancel_user;
} callbacks;

#define SCOPED_OPTIONS(name, value) SCOPED(options_release) llot_options *name = (value)

static inline void options_release(llot_options **options) {
    llot_options_free(*options);
}

const option_spec *option_spec_of(option_id id);

bool option_given(const llot_options *options, option_id id);

/* The value, or else the default, or else NULL. */
const char *option_text(const llot_options *options, option_id id);
bool option_is(const llot_options *options, option_id id, const char *value);
bool option_switch(const llot_options *options, option_id id);

/* `otherwise` stands in for a missing value, and for a word such as "auto". */
double option_number(const llot_options *options, option_id id, double otherwise);
size_t option_count(const llot_options *options, option_id id, size_t otherwise);

/* The number that `text` would give the option; NaN if none. */
double option_parse(option_id id, const char *text);

/* Empty when the option was not given. */
const names *option_list(const llot_options *options, option_id id);

/* For an option with per-side forms, such as OPTION_LAYER: the id that decides for `side`. */
option_id option_for_side(const llot_options *options, option_id id, side_id side);

callbacks options_callbacks(const llot_options *options);

#endif
