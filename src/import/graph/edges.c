/* Reads the user's own spot graph. */
#include "import/graph/graph.h"

#include "base/numbers.h"
#include "formats/text/words.h"
#include "import/graph/kd_tree.h"
#include "import/naming.h"
#include "pipeline/pipeline.h"

#include <float.h>
#include <string.h>

#define SPOTS_IN_ITEM ((size_t)4096)

/* The search of one slice. Each point has its own `k` edges, so workers share nothing. */
typedef struct linking {
    kd_tree tree;
    size_t k;
    neighbour *nearest; /* `k` for each worker, far enough apart to share no cache line. */
    edge *edges;
} linking;

static size_t nearest_stride(size_t k) {
    return k + 8;
}

static llot_status link_points(void *context, const task *task, llot_error *error) {
    (void)error;
    const linking *linking = context;
    const size_t k = linking->k, first = task->item * SPOTS_IN_ITEM;
    neighbour *nearest = linking->nearest + task->worker * nearest_stride(k);
    for (size_t i = first; i < smaller(first + SPOTS_IN_ITEM, linking->tree.count); i++) {
        const kd_point *point = &linking->tree.points[i];
        kd_tree_nearest(&linking->tree, point, k, nearest);
        for (size_t rank = 0; rank < k; rank++)
            linking->edges[i * k + rank] = (edge){point->index, nearest[rank].index, 1};
    }
    return LLOT_OK;
}

/* Appends the edges among `count` rows from `first`. */
static llot_status link_slice(run *run, const dataset *dataset, size_t first, size_t count,
                              size_t k, edge_list *list, budget *budget, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    kd_point *points = NEW(&scratch, kd_point, count);
    const size_t items = blocks_of(count, SPOTS_IN_ITEM);
    const size_t workers = smaller(items, pipeline_workers(run, 0, 0));
    linking linking = {.k = k,
                       .nearest = NEW(&scratch, neighbour, workers * nearest_stride(k)),
                       .edges = list->edges + list->count};
    TRY(arena_check(&scratch, error));
    for (size_t i = 0; i < count; i++) {
        points[i].index = dataset->spot_at_row[first + i];
        memcpy(points[i].position, dataset->positions + points[i].index * dataset->dimensions,
               dataset->dimensions * sizeof(double));
    }
    TRY(run_poll(run, error));
    TRY(kd_tree_build(&linking.tree, points, count, &scratch, error));
    list->count += count * k;
    if (items == 1)
        return link_points(&linking, &(task){0}, error);
    const pass pass = {.phase = "finding neighbours",
                       .unit = "spots",
                       .units_per_item = (double)count / (double)items,
                       .items = items,
                       .workers = workers,
                       .light = true,
                       .context = &linking,
                       .map = link_points};
    return pipeline_run(run, &pass, error);
}

llot_status edges_to_nearest(run *run, const dataset *dataset, size_t k, arena *arena,
                             edge_list *list, llot_error *error) {
    const size_t spots = dataset->sides[SIDE_SPOTS].count;
    const uint32_t *slice = dataset->slices.codes, *spot = dataset->spot_at_row;
    *list = (edge_list){.edges = NEW(arena, edge, spots * smaller(k, spots - 1))};
    TRY(arena_check(arena, error));
    for (size_t first = 0, end = 0; first < spots; first = end) {
        while (end < spots && (!slice || slice[spot[end]] == slice[spot[first]]))
            end++;
        if (end - first > 1)
            TRY(link_slice(run, dataset, first, end - first, smaller(k, end - first - 1), list,
                           arena->budget, error));
    }
    return LLOT_OK;
}

typedef struct edge_file {
    const char *path;
    const side *spots;
    name_index known;
    frame frame;
    const column *columns[3]; /* From, to, and weight or NULL. */
} edge_file;

static llot_status read_end(const edge_file *file, size_t row, size_t which, uint32_t *spot,
                            llot_error *error) {
    const char *name = column_text(file->columns[which], row);
    const size_t found = name_index_find(&file->known, name, NULL);
    *spot = (uint32_t)found;
    if (found != NOT_FOUND)
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_INPUT, "%s, line %zu: %s has no spot '%s'\n  its spots are %s",
                file->path, file->frame.lines[row], file->spots->path, name,
                examples_of(&file->spots->names, 3).text);
}

static llot_status read_edge(const edge_file *file, size_t row, edge *edge, llot_error *error) {
    TRY(read_end(file, row, 0, &edge->from, error));
    TRY(read_end(file, row, 1, &edge->to, error));
    const column *weights = file->columns[2];
    const double weight = weights ? column_number(weights, row) : 1;
    if (weights && !(weight >= 0 && weight <= FLT_MAX))
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s, line %zu: the weight '%s' is not a finite number of 0 or more", file->path,
                    file->frame.lines[row], column_text(weights, row));
    edge->weight = (float)weight;
    return LLOT_OK;
}

/* By their titles, if all three have a usual one; else by their order. */
static llot_status find_columns(edge_file *file, llot_error *error) {
    static const char *const titles[] = {"from source", "to target", "weight weights value"};
    const frame *frame = &file->frame;
    const column *columns = frame->columns;
    for (size_t i = frame->column_count; i-- > 0;)
        for (size_t which = 0; which < COUNT_OF(titles); which++)
            if (is_one_of(columns[i].name, titles[which]))
                file->columns[which] = &columns[i];
    /* R and pandas write row numbers first, under an empty title. */
    const size_t skipped = frame->column_count > 2 && !*columns[0].name && *columns[1].name;
    const size_t count = frame->column_count - skipped;
    if (file->columns[0] && file->columns[1] && file->columns[2])
        return LLOT_OK;
    if (count != 2 && count != 3)
        return FAIL(error, LLOT_ERROR_INPUT,
                    "%s has %zu columns\n  --edges takes rows of spot, spot and perhaps weight, or "
                    "columns titled from, to and weight",
                    file->path, count);
    file->columns[0] = &columns[skipped];
    file->columns[1] = &columns[skipped + 1];
    file->columns[2] = count == 3 ? &columns[skipped + 2] : NULL;
    return LLOT_OK;
}

llot_status edges_read(run *run, const side *spots, const char *path, arena *arena, edge_list *list,
                       llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    edge_file file = {.path = path, .spots = spots};
    TRY(name_index_build(&file.known, &scratch, &spots->names, false, error));
    TRY(frame_read(run, path, &file.known, &scratch, &file.frame, error));
    TRY(find_columns(&file, error));
    *list = (edge_list){NEW(arena, edge, file.frame.rows), file.frame.rows};
    TRY(arena_check(arena, error));
    for (size_t row = 0; row < list->count; row++)
        TRY(read_edge(&file, row, &list->edges[row], error));
    return LLOT_OK;
}
