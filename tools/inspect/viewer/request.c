#include "request.h"

#include <math.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>

const char *parameter(const request *request, const char *name) {
    const char *text =
        MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
    return text && *text ? text : NULL;
}

size_t parse_numbers(const char *text, double *numbers, size_t most) {
    for (size_t count = 0; text && count < most;) {
        char *end;
        numbers[count] = strtod(text, &end);
        if (end == text || !isfinite(numbers[count++]))
            return 0;
        if (*end != ',')
            return *end == '\0' ? count : 0;
        text = end + 1;
    }
    return 0;
}

bool is_index(double number, size_t most) {
    return number >= 0 && number <= (double)most && number == floor(number);
}

llot_status range_parameter(request *request, const char *name, size_t limit, size_t range[2]) {
    const char *text = parameter(request, name);
    double ends[2] = {0, (double)limit};
    if ((text && parse_numbers(text, ends, 2) != 2) || !is_index(ends[0], limit) ||
        !is_index(ends[1], limit) || ends[0] >= ends[1])
        return FAIL(request->call, LLOT_ERROR_USAGE,
                    "%s takes two rising whole numbers from 0 to %zu", name, limit);
    range[0] = (size_t)ends[0];
    range[1] = (size_t)ends[1];
    return LLOT_OK;
}

const char *side_name(const side *side) {
    return side->axis == LLOT_SPOTS ? "spots" : "cells";
}

llot_status side_parameter(request *request, side **side) {
    const char *text = parameter(request, "side");
    if (!text || (strcmp(text, "spots") != 0 && strcmp(text, "cells") != 0))
        return FAIL(request->call, LLOT_ERROR_USAGE, "side takes spots or cells");
    *side = &request->scene->sides[*text == 's' ? LLOT_SPOTS : LLOT_CELLS];
    return scene_need_tissue(request->scene);
}

side *other_side(const request *request, const side *side) {
    return &request->scene->sides[side->axis == LLOT_SPOTS ? LLOT_CELLS : LLOT_SPOTS];
}

json_t *name_of(const request *request, llot_axis axis, size_t index) {
    return json_from_text(llot_store_name(request->call->store, axis, index));
}

llot_status put(request *request, const char *name, json_t *value) {
    return json_object_set_new(request->answer, name, value) ? FAIL_MEMORY(request->call) : LLOT_OK;
}

llot_status push(request *request, json_t *array, json_t *value) {
    return json_array_append_new(array, value) ? FAIL_MEMORY(request->call) : LLOT_OK;
}

/* Both types take four bytes, so every array is aligned for the page's typed arrays. */
static json_t *write_array(request *request, const char *type, const void *values, size_t count) {
    const long offset = ftell(request->body);
    if (offset < 0 || fwrite(values, sizeof(uint32_t), count, request->body) != count)
        return NULL;
    return json_pack("{ss sI sI}", "array", type, "offset", (json_int_t)offset, "length",
                     (json_int_t)count);
}

json_t *float_array(request *request, const float *values, size_t count) {
    return write_array(request, "float32", values, count);
}

json_t *index_array(request *request, const uint32_t *values, size_t count) {
    return write_array(request, "uint32", values, count);
}
