#include "base/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

llot_status json_put(json_t *object, const char *key, json_t *value, llot_error *error) {
    return json_object_set_new(object, key, value) == 0 ? LLOT_OK : FAIL_MEMORY(error);
}

llot_status json_push(json_t *array, json_t *value, llot_error *error) {
    return json_array_append_new(array, value) == 0 ? LLOT_OK : FAIL_MEMORY(error);
}

json_t *json_text(const char *text) {
    json_t *value = json_string(text);
    char *ascii = value ? NULL : strdup(text);
    if (!ascii)
        return value;
    for (char *at = ascii; *at; at++)
        if (*at & 0x80)
            *at = '?';
    value = json_string(ascii);
    free(ascii);
    return value;
}

json_t *json_finite(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

double json_number_at(const json_t *object, const char *key) {
    return json_number_value(json_object_get(object, key));
}

size_t json_count_at(const json_t *object, const char *key) {
    const json_int_t count = json_integer_value(json_object_get(object, key));
    return count > 0 ? (size_t)count : 0;
}

bool json_flag_at(const json_t *object, const char *key) {
    return json_is_true(json_object_get(object, key));
}

const char *json_text_at(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

llot_status json_export(const json_t *value, char **text, llot_error *error) {
    if (!text)
        return LLOT_OK;
    const size_t flags = JSON_REAL_PRECISION(12);
    const size_t size = json_dumpb(value, NULL, 0, flags);
    char *bytes = size ? calloc(size + 1, 1) : NULL;
    if (!bytes || json_dumpb(value, bytes, size, flags) != size) {
        free(bytes);
        return FAIL_MEMORY(error);
    }
    *text = bytes;
    return LLOT_OK;
}
