#include "formats/text/words.h"

#include <string.h>

bool is_one_of(const char *text, const char *words) {
    for (const char *word = words; *word; word += *word == ' ') {
        const char *at = text;
        /* In `words`, an underscore also stands for a space, a dot or a hyphen. */
        for (; *word && *word != ' ' && *at; word++, at++)
            if (*word != (*at >= 'A' && *at <= 'Z' ? *at | 0x20 : *at) &&
                !(*word == '_' && strchr(" .-", *at)))
                break;
        if (!*at && (!*word || *word == ' '))
            return true;
        while (*word && *word != ' ')
            word++;
    }
    return false;
}

bool means_missing(const char *text) {
    return !*text || is_one_of(text, "na nan -nan n/a #n/a <na> null");
}

bool means_infinite(const char *text) {
    return is_one_of(text + (*text == '-' || *text == '+'), "inf infinity");
}
