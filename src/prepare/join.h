/* Finds each spot's or cell's row in a file: by name where both have names, and by order
 * only where one of them has none and the counts agree. */
#ifndef LLOT_PREPARE_JOIN_H
#define LLOT_PREPARE_JOIN_H

#include "prepare/sheet.h"

/* Whether `path` is an expression file with columns of its own, and not a text table. */
bool is_annotated(const char *path);

/* Reads the sheet's path, and sets its frame, key and rows. */
LLOT_MUST_USE llot_status join_file(sheet *sheet, llot_error *error);

#endif
