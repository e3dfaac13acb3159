#include "browser.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <unistd.h>

static const char *choose_program(void) {
    const char *named = getenv("BROWSER");
    if (named && *named)
        return named;
#ifdef __APPLE__
    return "open";
#else
    return getenv("DISPLAY") || getenv("WAYLAND_DISPLAY") ? "xdg-open" : NULL;
#endif
}

/* The browser gets a process group of its own, so that interrupting the viewer leaves it open. */
bool browser_open(const char *address) {
    extern char **environ; /* NOLINT(readability-redundant-declaration): macOS lacks it. */
    const char *program = choose_program();
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    if (!program || posix_spawnattr_init(&attributes) != 0)
        return false;
    int failed = posix_spawn_file_actions_init(&files);
    if (!failed) {
        for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
            failed |= posix_spawn_file_actions_addopen(&files, stream, "/dev/null", O_RDWR, 0);
        failed |= posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
        (void)signal(SIGCHLD, SIG_IGN); /* Nobody waits for it. */
        char *const arguments[] = {(char *)program, (char *)address, NULL};
        failed = failed || posix_spawnp(NULL, program, &files, &attributes, arguments, environ);
        (void)posix_spawn_file_actions_destroy(&files);
    }
    (void)posix_spawnattr_destroy(&attributes);
    return !failed;
}
