/* Finds what in a table stands for the names of the spots or cells when no column holds them as
 * they are: the names as R respells them or with a sample's prefix or suffix, names made of two
 * columns, or ids that both files have. */
#ifndef LLOT_IMPORT_ANNOTATIONS_KEYS_H
#define LLOT_IMPORT_ANNOTATIONS_KEYS_H

#include "import/annotations/annotation_table.h"

/* A row for each spot or cell. All zeros is one that matches nothing. */
typedef struct pairing {
    uint32_t *row_of; /* NO_ROW where there is none, or several. In the table's arena. */
    size_t matches;
    size_t key;    /* The one column that was used, or NOT_FOUND for two. */
    bool doubtful; /* Another choice would have matched as many, with other rows. */
    char how[256]; /* For a message, such as "by the columns fov and cell_ID". */
} pairing;

/* Whether a column's title says that it names rows. */
bool has_key_title(const column *column);

/* Each replaces `best` if it finds a pairing with more matches. The first looks for the side's
 * names; the second for the ids in the expression file's own columns. */
LLOT_MUST_USE llot_status keys_pair_by_names(annotation_table *table, pairing *best,
                                             llot_error *error);
LLOT_MUST_USE llot_status keys_pair_by_ids(annotation_table *table, pairing *best,
                                           llot_error *error);

#endif
