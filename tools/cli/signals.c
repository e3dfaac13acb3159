#include "cli/signals.h"

#include "cli/command.h"

#include <signal.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

/* timeout(1) and job schedulers can deliver one request twice, so only a signal this many seconds
 * after the first means that the user has stopped waiting. A store survives that as it does a kill.
 */
enum { PATIENCE = 3 };

/* Atomic, since the handler may run on any thread. */
static atomic_int received;
static atomic_long received_at;

static void on_signal(int number) {
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    if (!received) {
        received_at = now.tv_sec;
        received = number;
    } else if (now.tv_sec - received_at >= PATIENCE) {
        _exit(EXIT_SIGNAL + number);
    }
}

int signals_received(void) {
    return received;
}

static bool should_cancel(void *user) {
    (void)user;
    return received != 0;
}

void signals_install(llot_options *options) {
    /* Without SA_RESTART, so that waiting on a pipe or a terminal ends too. */
    struct sigaction stop = {.sa_handler = on_signal}, hangup;
    (void)sigemptyset(&stop.sa_mask);
    (void)sigaction(SIGINT, &stop, NULL);
    (void)sigaction(SIGTERM, &stop, NULL);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* nohup */
        (void)sigaction(SIGHUP, &stop, NULL);
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
    llot_options_on_cancel(options, should_cancel, NULL);
}
