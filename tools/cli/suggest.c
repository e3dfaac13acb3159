#include "cli/suggest.h"

#include <ctype.h>
#include <string.h>

enum { LONGEST_WORD = 32 };

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Insertions, deletions, substitutions and swaps of neighbours, ignoring the case of `typed`. */
static size_t edit_distance(const char *typed, const char *word) {
    const size_t rows = strnlen(typed, LONGEST_WORD), columns = strnlen(word, LONGEST_WORD);
    size_t edits[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= LONGEST_WORD; i++)
        edits[i][0] = edits[0][i] = i;
    for (size_t i = 1; i <= rows; i++)
        for (size_t j = 1; j <= columns; j++) {
            const size_t unlike = tolower((unsigned char)typed[i - 1]) != word[j - 1];
            edits[i][j] =
                least(least(edits[i - 1][j], edits[i][j - 1]) + 1, edits[i - 1][j - 1] + unlike);
            if (i > 1 && j > 1 && typed[i - 1] == word[j - 2] && typed[i - 2] == word[j - 1])
                edits[i][j] = least(edits[i][j], edits[i - 2][j - 2] + 1);
        }
    return edits[rows][columns];
}

suggestion suggestion_for(const char *typed) {
    return (suggestion){.typed = typed, .distance = 1 + least(3, strlen(typed) / 3)};
}

void suggestion_consider(suggestion *nearest, const char *word) {
    size_t distance = edit_distance(nearest->typed, word);
    /* An abbreviation counts as one slip. */
    if (strncmp(word, nearest->typed, strlen(nearest->typed)) == 0)
        distance = least(distance, 1);
    if (distance < nearest->distance) {
        nearest->word = word;
        nearest->distance = distance;
    }
}
