#include "formats/gene_ids.h"

#include <string.h>

#define DIGITS "0123456789"
#define CAPITALS "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define JOINTS "|:_-./ (),;~"
#define FEWEST_DIGITS 5

/* The length of the id that `text` starts with, or 0. */
static size_t id_length_at(const char *text) {
    size_t prefix = 0;
    if (strncmp(text, "ENS", 3) == 0)
        prefix = strspn(text, CAPITALS);
    else if (strncmp(text, "FBgn", 4) == 0 || (strncmp(text, "AT", 2) == 0 && text[2] &&
                                               strchr("12345CM", text[2]) && text[3] == 'G'))
        prefix = 4;
    else if (strncmp(text, "WBGene", 6) == 0)
        prefix = 6;
    const size_t digits = prefix > 0 ? strspn(text + prefix, DIGITS) : 0;
    return digits >= FEWEST_DIGITS && strchr(JOINTS, text[prefix + digits]) ? prefix + digits : 0;
}

/* What follows an id, less its version and the marks after that. */
static const char *past_version(const char *rest) {
    const size_t version = *rest == '.' ? 1 + strspn(rest + 1, DIGITS) : 0;
    rest += strchr(JOINTS, rest[version]) ? version : 0;
    return rest + strspn(rest, JOINTS);
}

gene_name_parts gene_name_split(const char *name) {
    const size_t leading = id_length_at(name);
    if (leading > 0) {
        const char *rest = past_version(name + leading);
        const size_t length = strlen(rest);
        const bool bracketed = length > 0 && rest[-1] == '(' && rest[length - 1] == ')';
        return (gene_name_parts){name, rest, leading, length - bracketed};
    }
    for (const char *joint = name; (joint = strpbrk(joint, JOINTS));) {
        const char *id = joint + strspn(joint, JOINTS);
        const size_t length = id_length_at(id);
        if (length > 0 && !*past_version(id + length))
            return (gene_name_parts){id, name, length, (size_t)(joint - name)};
        joint = id;
    }
    return (gene_name_parts){name, name, 0, strcspn(name, "|")};
}

bool mostly_ids(const names *list) {
    size_t ids = 0;
    for (size_t i = 0; i < list->count; i++) {
        const size_t length = id_length_at(name_at(list, i));
        ids += length > 0 && !*past_version(name_at(list, i) + length);
    }
    return 2 * ids > list->count;
}
