/* Helpers over Jansson. */
#ifndef LLOT_BASE_JSON_H
#define LLOT_BASE_JSON_H

#include "base/error.h"

#include <jansson.h>

#define SCOPED_JSON(name, value) SCOPED(json_release) json_t *name = (value)

static inline void json_release(json_t **value) {
    json_decref(*value);
}

/* Each takes over `value`, and fails if it or the container is NULL, so that a constructor's
 * result needs no check of its own. */
LLOT_MUST_USE llot_status json_put(json_t *object, const char *key, json_t *value,
                                   llot_error *error);
LLOT_MUST_USE llot_status json_push(json_t *array, json_t *value, llot_error *error);

/* A string from any bytes; if they are not UTF-8, those past ASCII become '?'. */
json_t *json_text(const char *text);

/* A number, or null for NaN and the infinities. */
json_t *json_finite(double value);

/* A member's value, or 0, false or "" when it is missing or of another type. */
double json_number_at(const json_t *object, const char *key);
size_t json_count_at(const json_t *object, const char *key);
bool json_flag_at(const json_t *object, const char *key);
const char *json_text_at(const json_t *object, const char *key);

/* Hands `value` to a caller of the public API, as text for llot_free. `text` may be NULL. */
LLOT_MUST_USE llot_status json_export(const json_t *value, char **text, llot_error *error);

#endif
