#include "selection.h"

#include <math.h>
#include <string.h>

enum { MOST_CORNERS = 128, MOST_NUMBERS = LENS_NUMBERS + 2 * MOST_CORNERS };

lens lens_from(const double numbers[LENS_NUMBERS]) {
    lens lens = {.slice = numbers[0]};
    memcpy(lens.axes, numbers + 1, sizeof lens.axes);
    return lens;
}

bool lens_project(const lens *lens, const side *side, size_t item, double xy[2]) {
    const float *place = side->places + 3 * item;
    for (size_t k = 0; k < 2; k++) {
        const double *axis = lens->axes[k];
        xy[k] = axis[0] * place[0] + axis[1] * place[1] + axis[2] * place[2] + axis[3];
    }
    return lens->slice < 0 || !side->sections || side->sections[item] == lens->slice;
}

/* The even-odd rule: a ray to the right crosses the outline an odd number of times. */
static bool is_inside(const double *corners, size_t count, const double xy[2]) {
    bool inside = false;
    const double *from = corners + 2 * (count - 1);
    for (const double *to = corners; to < corners + 2 * count; from = to, to += 2)
        if ((from[1] > xy[1]) != (to[1] > xy[1]))
            inside ^= xy[0] < from[0] + (xy[1] - from[1]) / (to[1] - from[1]) * (to[0] - from[0]);
    return inside;
}

static void select_lasso(const side *side, const double *numbers, size_t count, uint32_t *groups) {
    const lens lens = lens_from(numbers);
    double xy[2];
    for (size_t item = 0; item < side->count; item++)
        if (lens_project(&lens, side, item, xy) &&
            is_inside(numbers + LENS_NUMBERS, (count - LENS_NUMBERS) / 2, xy))
            groups[item] = 0;
}

static bool is_kind(const char *text, const char *kind) {
    return strncmp(text, kind, strlen(kind)) == 0;
}

static bool is_range(const double *numbers, size_t count, size_t limit) {
    return count == 2 && is_index(numbers[0], limit) && is_index(numbers[1], limit) &&
           numbers[0] < numbers[1];
}

static llot_status mark_members(request *request, side *side, selection *selection) {
    const char *text = selection->text, *colon = strchr(text, ':');
    double numbers[MOST_NUMBERS] = {0};
    const size_t count = parse_numbers(colon ? colon + 1 : NULL, numbers, MOST_NUMBERS);
    TRY(scene_need_types(request->scene));
    if (is_kind(text, "range:") || (is_kind(text, "labels:") && side->axis == LLOT_SPOTS))
        TRY(scene_need_order(request->scene));
    if (is_kind(text, "one:") && count == 1 && is_index(numbers[0], side->count - 1)) {
        selection->groups[(size_t)numbers[0]] = 0;
    } else if (is_kind(text, "range:") && is_range(numbers, count, side->count)) {
        for (size_t at = (size_t)numbers[0]; at < (size_t)numbers[1]; at++)
            selection->groups[side->order[at]] = 0;
    } else if (is_kind(text, "labels:") &&
               is_range(numbers, count, json_array_size(side->label_names))) {
        selection->first = (size_t)numbers[0];
        selection->end = (size_t)numbers[1];
        for (size_t item = 0; item < side->count; item++)
            if (side->labels[item] >= selection->first && side->labels[item] < selection->end)
                selection->groups[item] = 0;
    } else if (is_kind(text, "lasso:") && side->places && count >= LENS_NUMBERS + 6 &&
               (count - LENS_NUMBERS) % 2 == 0) {
        select_lasso(side, numbers, count, selection->groups);
    } else {
        return FAIL(request->call, LLOT_ERROR_USAGE, "%s=%.60s selects no %s of this store",
                    side_name(side), text, side_name(side));
    }
    return LLOT_OK;
}

size_t count_grouped(const uint32_t *groups, size_t count) {
    size_t grouped = 0;
    for (size_t item = 0; item < count; item++)
        grouped += groups[item] != LLOT_NO_GROUP;
    return grouped;
}

llot_status selection_read(request *request, side *side, selection *selection) {
    *selection = (struct selection){.text = parameter(request, side_name(side))};
    TAKE(request->call, request->pool, selection->groups, side->count);
    for (size_t item = 0; item < side->count; item++)
        selection->groups[item] = LLOT_NO_GROUP;
    if (selection->text)
        TRY(mark_members(request, side, selection));
    selection->count = count_grouped(selection->groups, side->count);
    return LLOT_OK;
}

llot_status selection_find_partners(request *request, const side *side,
                                    const selection *selection) {
    invocation *call = request->call;
    struct side *other = other_side(request, side);
    if (remembers(&other->partners, selection->text))
        return LLOT_OK;
    TRY(remember_anew(request->scene, &other->partners, 1, other->count));
    uint32_t *groups[2];
    size_t counts[2];
    double *sums;
    TAKE(call, request->pool, groups[side->axis], side->count);
    TAKE(call, request->pool, groups[other->axis], other->count);
    TAKE(call, request->pool, sums, other->count);
    memcpy(groups[side->axis], selection->groups, side->count * sizeof(uint32_t));
    for (uint32_t item = 0; item < other->count; item++)
        groups[other->axis][item] = item;
    counts[side->axis] = 1;
    counts[other->axis] = other->count;
    const size_t cells = request->scene->sides[LLOT_CELLS].count;
    const size_t wanted = count_grouped(groups[LLOT_CELLS], cells);
    TRY(llot_sum_coupling(call->store, call->options, groups[LLOT_SPOTS], counts[LLOT_SPOTS],
                          groups[LLOT_CELLS], counts[LLOT_CELLS], sums, &call->error));
    const size_t read = count_grouped(groups[LLOT_CELLS], cells);

    double mass = 0, highest = 0;
    for (size_t item = 0; item < other->count; item++)
        mass += sums[item];
    const double whole = read > 0 ? mass * (double)wanted / (double)read : 0;
    const double total = other->axis == LLOT_CELLS ? whole : mass;
    for (size_t item = 0; item < other->count; item++) {
        const double share = total > 0 ? sums[item] / total : 0;
        other->partners.values[0][item] =
            groups[other->axis][item] == LLOT_NO_GROUP ? NAN : (float)share;
        highest = fmax(highest, share);
    }
    return remember_as(request->scene, &other->partners, selection->text,
                       json_pack("{sf sf sI sI}", "mass", whole, "highest", highest, "read",
                                 (json_int_t)read, "wanted", (json_int_t)wanted));
}
