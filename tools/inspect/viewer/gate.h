/* Who may ask the viewer anything. The token keeps out the machine's other users. The checks of
 * Host and Origin keep out other web sites, even one whose name resolves to this machine. */
#ifndef LLOT_VIEWER_GATE_H
#define LLOT_VIEWER_GATE_H

#include "cli/command.h"

#include <microhttpd.h>

enum { TOKEN_LENGTH = 32 };

typedef struct gate {
    char token[TOKEN_LENGTH + 1];
    /* Other users can read a browser's command line, so it gets this in place of the token. The
     * first request with it is sent on to the token, and clears it. */
    char ticket[TOKEN_LENGTH + 1];
    double allowance, last_time; /* A token bucket of requests. */
} gate;

llot_status gate_open(invocation *call, gate *gate);

typedef struct verdict {
    unsigned status;  /* MHD_HTTP_OK lets the request in. */
    const char *text; /* Then what follows the token in the path, and else the reason. */
} verdict;

/* `now` is in seconds. */
verdict gate_judge(gate *gate, struct MHD_Connection *connection, const char *method,
                   const char *path, double now);

#endif
