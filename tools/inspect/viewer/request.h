/* One question from the page, and its answer. An answer is a JSON object. Long arrays of numbers go
 * before it as bytes, and it holds {"array": TYPE, "offset", "length"} in their place. */
#ifndef LLOT_VIEWER_REQUEST_H
#define LLOT_VIEWER_REQUEST_H

#include "scene.h"

typedef struct request {
    invocation *call;
    scene *scene;
    struct MHD_Connection *connection;
    pool *pool; /* Lasts as long as the request. */
    FILE *body; /* In memory. The server checks it for errors. */
    json_t *answer;
} request;

/* LLOT_ERROR_USAGE and LLOT_ERROR_INPUT blame the request. */
typedef llot_status answer_fn(request *request);

/* In overview.c. */
answer_fn answer_status, answer_layout, answer_types, answer_find, answer_genes;
/* In points.c, details.c and matrix.c. */
answer_fn answer_points, answer_details, answer_csv, answer_matrix;

/* NULL if it is absent or empty. */
const char *parameter(const request *request, const char *name);

/* Reads up to `most` finite numbers between commas. Returns how many, or 0 if `text` is NULL or
 * holds anything else. */
size_t parse_numbers(const char *text, double *numbers, size_t most);

/* Whether `number` is whole and from 0 to `most`. */
bool is_index(double number, size_t most);

/* A parameter "FIRST,END" with FIRST < END <= limit. Without it the range is whole. */
llot_status range_parameter(request *request, const char *name, size_t limit, size_t range[2]);

/* The parameter "side", which is "spots" or "cells". */
llot_status side_parameter(request *request, side **side);

/* "spots" or "cells", which is also the name of the parameter that selects some. */
const char *side_name(const side *side);

side *other_side(const request *request, const side *side);

/* The name of a spot, cell or gene; NULL when memory is short. */
json_t *name_of(const request *request, llot_axis axis, size_t index);

/* Each takes over `value`. NULL counts as a failed allocation. */
llot_status put(request *request, const char *name, json_t *value);
llot_status push(request *request, json_t *array, json_t *value);

/* Each writes an array into the body, and gives what stands for it in the answer, or NULL. */
json_t *float_array(request *request, const float *values, size_t count);
json_t *index_array(request *request, const uint32_t *values, size_t count);

#endif
