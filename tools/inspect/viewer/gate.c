#include "gate.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

/* Far more than the page asks for. */
#define MOST_AT_ONCE 500.0
#define MOST_PER_SECOND 50.0

static llot_status make_secret(invocation *call, char secret[TOKEN_LENGTH + 1]) {
    unsigned char bytes[TOKEN_LENGTH];
    if (getentropy(bytes, sizeof bytes) != 0)
        return FAIL(call, LLOT_ERROR_IO, "cannot get random bytes for the token: %s",
                    strerror(errno));
    for (size_t i = 0; i < TOKEN_LENGTH; i++)
        secret[i] = "0123456789abcdef"[bytes[i] % 16];
    return LLOT_OK;
}

llot_status gate_open(invocation *call, gate *gate) {
    *gate = (struct gate){.allowance = MOST_AT_ONCE};
    TRY(make_secret(call, gate->token));
    return make_secret(call, gate->ticket);
}

/* The time that this takes does not tell how much of a guess was right. */
static bool begins_with_secret(const char *path, const char *secret) {
    if (*secret == '\0' || *path != '/' || strcspn(path + 1, "/") != TOKEN_LENGTH)
        return false;
    volatile unsigned difference = 0;
    for (size_t i = 0; i < TOKEN_LENGTH; i++)
        difference |= (unsigned)(path[1 + i] ^ secret[i]);
    return difference == 0;
}

/* Any port will do, since a tunnel may have another than the server. */
static bool is_loopback(const char *host) {
    static const char *const names[] = {"127.0.0.1", "localhost", "[::1]"};
    for (size_t i = 0; host && i < COUNT_OF(names); i++) {
        if (strncmp(host, names[i], strlen(names[i])) != 0)
            continue;
        const char *port = host + strlen(names[i]);
        return *port == '\0' || (*port == ':' && port[1 + strspn(port + 1, "0123456789")] == '\0');
    }
    return false;
}

static bool is_same_origin(const char *origin, const char *host) {
    static const char scheme[] = "http://";
    return strncmp(origin, scheme, strlen(scheme)) == 0 &&
           strcmp(origin + strlen(scheme), host) == 0;
}

static const char *header(struct MHD_Connection *connection, const char *name) {
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

verdict gate_judge(gate *gate, struct MHD_Connection *connection, const char *method,
                   const char *path, double now) {
    const char *host = header(connection, MHD_HTTP_HEADER_HOST);
    const char *origin = header(connection, MHD_HTTP_HEADER_ORIGIN);
    const char *length = header(connection, MHD_HTTP_HEADER_CONTENT_LENGTH);
    if (!is_loopback(host))
        return (verdict){MHD_HTTP_FORBIDDEN, "the host must be 127.0.0.1 or localhost"};
    if (origin && !is_same_origin(origin, host))
        return (verdict){MHD_HTTP_FORBIDDEN, "other sites may not use the viewer"};
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
        return (verdict){MHD_HTTP_METHOD_NOT_ALLOWED, "the viewer only reads"};
    if ((length && strcmp(length, "0") != 0) ||
        header(connection, MHD_HTTP_HEADER_TRANSFER_ENCODING))
        return (verdict){MHD_HTTP_BAD_REQUEST, "a request may have no body"};
    if (begins_with_secret(path, gate->ticket)) {
        *gate->ticket = '\0';
        return (verdict){MHD_HTTP_SEE_OTHER, "moved"};
    }
    if (!begins_with_secret(path, gate->token))
        return (verdict){MHD_HTTP_FORBIDDEN,
                         "use the whole address that llot-inspect view printed"};

    gate->allowance =
        fmin(MOST_AT_ONCE, gate->allowance + MOST_PER_SECOND * (now - gate->last_time));
    gate->last_time = now;
    if (gate->allowance < 1)
        return (verdict){MHD_HTTP_TOO_MANY_REQUESTS, "too many requests; wait a moment"};
    gate->allowance--;
    const char *rest = path + 1 + TOKEN_LENGTH;
    return (verdict){MHD_HTTP_OK, rest + (*rest == '/')};
}
