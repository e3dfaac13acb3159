/* What the viewer keeps of a store between requests. Each part is read when it is first needed, so
 * that the first picture waits for nothing else. */
#ifndef LLOT_VIEWER_SCENE_H
#define LLOT_VIEWER_SCENE_H

#include "cli/steps.h"
#include "pool.h"

/* Values over one side that take long to get, and the parameter that asked for them. */
typedef struct remembered {
    char *key; /* NULL while there are none. */
    float *values[2];
    json_t *facts;
} remembered;

/* The spots or the cells. Arrays are in input order. */
typedef struct side {
    llot_axis axis;
    size_t count;
    float *places;      /* count x 3, in the tissue or on the UMAP; NULL if there is no UMAP. */
    uint32_t *sections; /* Each spot's slice; NULL for cells. */
    uint32_t *curve;    /* The spots along the space-filling curve; NULL for cells. */
    uint32_t *labels;   /* A cell's type or a spot's region, or LLOT_NO_GROUP. */
    json_t *label_names;
    uint32_t *order;     /* As the matrix has them, which is by label. */
    remembered partners; /* Their shares in the other side's last selection. */
} side;

typedef struct scene {
    invocation *call; /* Has the store, the options and the last failure. */
    pool pool;
    side sides[2];  /* By llot_axis. */
    json_t *layout; /* From llot_lay_out. */
    /* Types are numbered as the leaves of their tree, so that each branch is a range. A branch is
     * [first, middle, end, height]. */
    size_t types;
    json_t *branches;
    bool has_shares;
    float *shares;      /* spots x types, from llot_deconvolve; or NULL. */
    json_t *problem;    /* Why llot_deconvolve failed, if it did. The rest works without it. */
    uint32_t *leading;  /* Each spot's commonest type, if there are shares. */
    const char *region; /* What the spots' labels are, such as "commonest type". */
    llot_table *tiles;
    remembered gene; /* Predicted and measured. */
    json_t *summary; /* Of the open store. */
    size_t epoch;    /* Counts the times that a running fit has replaced all of this. */
} scene;

/* Each reads its part and those above it, unless it is there already. */
llot_status scene_need_tissue(scene *scene); /* layout, and the spots' places, sections and curve */
llot_status scene_need_types(scene *scene);  /* types, branches, and the cells' labels and places */
llot_status scene_need_shares(scene *scene); /* shares and leading */
llot_status scene_need_order(scene *scene);  /* the spots' labels, and both sides' order */

/* The labels as the store or the options give them, before the steps above change them. */
llot_status scene_read_labels(scene *scene, side *side);

/* Forgets everything but the invocation, and begins a new epoch. */
void scene_clear(scene *scene);

bool remembers(const remembered *memory, const char *key);

/* Forgets the key and the facts, and makes room for `fields` arrays of `count` values. */
llot_status remember_anew(scene *scene, remembered *memory, size_t fields, size_t count);

/* Takes over `facts`. */
llot_status remember_as(scene *scene, remembered *memory, const char *key, json_t *facts);

/* A label's name, or JSON's null for LLOT_NO_GROUP. It stays the side's. */
json_t *label_name(const side *side, uint32_t label);

static inline bool scene_has_coupling(const scene *scene) {
    return json_is_true(json_object_get(scene->summary, "has_coupling"));
}

static inline void release_table(llot_table **table) {
    llot_table_free(*table);
}

static inline size_t smaller(size_t first, size_t second) {
    return first < second ? first : second;
}

#endif
