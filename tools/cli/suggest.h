/* Finds the word that a mistyped one was meant to be. */
#ifndef LLOT_CLI_SUGGEST_H
#define LLOT_CLI_SUGGEST_H

#include <stddef.h>

typedef struct suggestion {
    const char *typed;
    const char *word; /* The nearest so far; NULL while none is near enough. */
    size_t distance;  /* What the next word has to beat. */
} suggestion;

suggestion suggestion_for(const char *typed);
void suggestion_consider(suggestion *nearest, const char *word);

#endif
