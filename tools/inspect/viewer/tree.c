#include "tree.h"

#include <math.h>
#include <string.h>

/* More could not be read, and the distances take types^2 x genes steps. */
enum { MOST_LEAVES = 200 };

/* A cluster goes by its first leaf, and its leaves form a list in the order that they are drawn. */
typedef struct clustering {
    size_t count;
    double distance[MOST_LEAVES][MOST_LEAVES];
    size_t size[MOST_LEAVES]; /* 0 once a cluster has joined another. */
    size_t next[MOST_LEAVES], last[MOST_LEAVES];
    struct merge {
        size_t first_leaf, left_size, right_size;
        double height;
    } merges[MOST_LEAVES];
} clustering;

static llot_status measure_distances(invocation *call, const side *cells, clustering *tree) {
    SCOPED(pool_free) pool scratch = {0};
    const size_t genes = llot_store_count(call->store, LLOT_GENES), count = tree->count;
    uint32_t *groups;
    double *means, squares[MOST_LEAVES];
    TAKE(call, &scratch, groups, cells->count);
    TAKE(call, &scratch, means, (count + 1) * genes);
    memcpy(groups, cells->labels, cells->count * sizeof *groups);
    TRY(llot_mean_expression(call->store, LLOT_CELLS, NULL, groups, count, means, &call->error));
    for (size_t at = 0; at < count * genes; at++)
        means[at] -= means[count * genes + at % genes];
    for (size_t a = 0; a < count; a++)
        for (size_t b = a + 1; b-- > 0;) {
            double product = 0;
            for (size_t gene = 0; gene < genes; gene++)
                product += means[a * genes + gene] * means[b * genes + gene];
            if (a == b)
                squares[a] = product;
            const double lengths = sqrt(squares[a] * squares[b]);
            tree->distance[a][b] = tree->distance[b][a] = lengths > 0 ? 1 - product / lengths : 1;
        }
    return LLOT_OK;
}

/* The later cluster joins the earlier, so the last one left is that of leaf 0. */
static void merge_nearest(clustering *tree, struct merge *merge) {
    size_t left = 0, right = 0;
    for (size_t a = 0; a < tree->count; a++)
        for (size_t b = a + 1; tree->size[a] && b < tree->count; b++)
            if (tree->size[b] && (right == 0 || tree->distance[a][b] < tree->distance[left][right]))
                left = a, right = b;
    *merge = (struct merge){left, tree->size[left], tree->size[right], tree->distance[left][right]};
    const double weight = (double)merge->left_size / (double)(merge->left_size + merge->right_size);
    for (size_t other = 0; other < tree->count; other++)
        tree->distance[left][other] = tree->distance[other][left] =
            weight * tree->distance[left][other] + (1 - weight) * tree->distance[right][other];
    tree->next[tree->last[left]] = right;
    tree->last[left] = tree->last[right];
    tree->size[left] += tree->size[right];
    tree->size[right] = 0;
}

static llot_status renumber(invocation *call, const clustering *tree, side *cells,
                            json_t *branches) {
    uint32_t rank_of[MOST_LEAVES] = {0};
    json_auto_t *names = json_array();
    int failed = 0;
    for (size_t rank = 0, leaf = 0; rank < tree->count; rank++, leaf = tree->next[leaf]) {
        rank_of[leaf] = (uint32_t)rank;
        failed |= json_array_append(names, label_name(cells, (uint32_t)leaf));
    }
    for (const struct merge *at = tree->merges; at + 1 < tree->merges + tree->count; at++) {
        const int first = (int)rank_of[at->first_leaf], middle = first + (int)at->left_size;
        failed |= json_array_append_new(
            branches, json_pack("[iiif]", first, middle, middle + (int)at->right_size, at->height));
    }
    if (failed)
        return FAIL_MEMORY(call);
    for (size_t cell = 0; cell < cells->count; cell++)
        if (cells->labels[cell] != LLOT_NO_GROUP)
            cells->labels[cell] = rank_of[cells->labels[cell]];
    json_decref(cells->label_names);
    cells->label_names = json_incref(names);
    return LLOT_OK;
}

llot_status tree_grow(invocation *call, side *cells, json_t **branches) {
    json_auto_t *list = json_array();
    const size_t count = json_array_size(cells->label_names);
    if (count > 1 && count <= MOST_LEAVES) {
        SCOPED(pool_free) pool scratch = {0};
        clustering *tree;
        TAKE(call, &scratch, tree, 1);
        tree->count = count;
        for (size_t leaf = 0; leaf < count; leaf++)
            tree->size[leaf] = 1, tree->last[leaf] = leaf;
        TRY(measure_distances(call, cells, tree));
        for (size_t step = 0; step + 1 < count; step++)
            merge_nearest(tree, &tree->merges[step]);
        TRY(renumber(call, tree, cells, list));
    }
    *branches = json_incref(list);
    return list ? LLOT_OK : FAIL_MEMORY(call);
}
