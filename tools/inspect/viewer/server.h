#ifndef LLOT_VIEWER_SERVER_H
#define LLOT_VIEWER_SERVER_H

#include "cli/command.h"

/* The whole of `llot-inspect view`. It returns only on a signal, or if it cannot start. */
llot_status serve_viewer(invocation *call);

#endif
