#ifndef LLOT_VIEWER_BROWSER_H
#define LLOT_VIEWER_BROWSER_H

#include <stdbool.h>

/* Starts $BROWSER, or else the desktop's browser if there is a desktop. Does not wait for it. */
bool browser_open(const char *address);

#endif
