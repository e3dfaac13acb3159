/* Turns SIGINT, SIGTERM and SIGHUP into a request to stop, which lets a fit save its work. */
#ifndef LLOT_CLI_SIGNALS_H
#define LLOT_CLI_SIGNALS_H

#include <llot/llot.h>

/* Also makes a closed pipe and a file size limit fail the write instead of ending the process. */
void signals_install(llot_options *options);

/* The first signal that asked to stop, or 0. */
int signals_received(void);

#endif
