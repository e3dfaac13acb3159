/* Recognizes the stable gene ids of Ensembl, FlyBase, WormBase and TAIR, alone or joined to a
 * symbol. */
#ifndef LLOT_FORMATS_GENE_IDS_H
#define LLOT_FORMATS_GENE_IDS_H

#include "base/names.h"

/* Two stretches of one name. A part that the name lacks has the length 0. */
typedef struct gene_name_parts {
    const char *id, *symbol;
    size_t id_length; /* Without the id's version. */
    size_t symbol_length;
} gene_name_parts;

/* Splits names such as ENSG00000141510.18|TP53, TP53_ENSG00000141510 and TP53|7157. A name that
 * joins nothing is all id or all symbol. */
gene_name_parts gene_name_split(const char *name);

/* Whether most of the names are ids and nothing else. */
bool mostly_ids(const names *list);

#endif
