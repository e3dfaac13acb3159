/* HTTP on the loopback address. Requests are answered one at a time on the main thread, so the
 * store and the scene need no locks. A path only ever picks a row of the tables below. */
#include "server.h"

#include "browser.h"
#include "cli/signals.h"
#include "gate.h"
#include "request.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_CONNECTIONS = 64,
    MOST_REQUEST_BYTES = 32 << 10,
    IDLE_SECONDS = 60,
    MILLISECONDS_BETWEEN_POLLS = 200
};

#define BASE_MARK "<!-- base -->"
#define JSON_TYPE "application/json"

/* Made from the files in page/ by cmake/embed.cmake. */
/* clang-format off */
#define SCRIPTS(SCRIPT) \
    SCRIPT(address) SCRIPT(ask) SCRIPT(common) SCRIPT(details) SCRIPT(keys) SCRIPT(main) \
    SCRIPT(matrix) SCRIPT(plane) SCRIPT(points) SCRIPT(status) SCRIPT(tree)
/* clang-format on */
#define DECLARE(name) extern const unsigned char embedded_##name##_js[];
#define ROUTE(name) {#name ".js", "text/javascript; charset=utf-8", NULL, embedded_##name##_js},
SCRIPTS(DECLARE)
extern const unsigned char embedded_viewer_html[], embedded_viewer_css[];

static const struct route {
    const char *path, *type;
    answer_fn *answer;
    const unsigned char *file;
} routes[] = {{"", "text/html; charset=utf-8", NULL, embedded_viewer_html},
              {"viewer.css", "text/css; charset=utf-8", NULL, embedded_viewer_css},
              {"status", JSON_TYPE, answer_status, NULL},
              {"layout", JSON_TYPE, answer_layout, NULL},
              {"types", JSON_TYPE, answer_types, NULL},
              {"find", JSON_TYPE, answer_find, NULL},
              {"genes", JSON_TYPE, answer_genes, NULL},
              {"points", JSON_TYPE, answer_points, NULL},
              {"details", JSON_TYPE, answer_details, NULL},
              {"matrix", JSON_TYPE, answer_matrix, NULL},
              {"selection.csv", "text/csv; charset=utf-8", answer_csv, NULL},
              SCRIPTS(ROUTE)};

typedef struct server {
    invocation *call;
    gate gate;
    scene scene;
} server;

typedef struct reply {
    unsigned status;
    const char *type;
    char *body;
    size_t size;
    long json_offset; /* The bytes of arrays that come before the JSON. */
} reply;

static unsigned http_status(llot_status status) {
    switch (status) {
    case LLOT_ERROR_USAGE:
    case LLOT_ERROR_INPUT:
        return MHD_HTTP_BAD_REQUEST;
    case LLOT_ERROR_STORE: /* Mostly a fit that is not far enough along. */
        return MHD_HTTP_CONFLICT;
    default:
        return MHD_HTTP_SERVICE_UNAVAILABLE;
    }
}

/* The page's address ends in the token, so its base must add the slash. */
static void write_file(const server *server, const char *text, FILE *body) {
    const char *mark = strstr(text, BASE_MARK);
    if (mark)
        (void)fprintf(body, "%.*s<base href=\"/%s/\">", (int)(mark - text), text,
                      server->gate.token);
    (void)fputs(mark ? mark + strlen(BASE_MARK) : text, body);
}

static llot_status write_body(server *server, struct MHD_Connection *connection,
                              const struct route *route, FILE *body, reply *reply) {
    if (route->file) {
        write_file(server, (const char *)route->file, body);
        return LLOT_OK;
    }
    SCOPED(pool_free) pool scratch = {0};
    json_auto_t *answer = json_object();
    request request = {server->call, &server->scene, connection, &scratch, body, answer};
    TRY(route->answer(&request));
    if (strcmp(route->type, JSON_TYPE) != 0)
        return LLOT_OK;
    reply->json_offset = ftell(body);
    if (reply->json_offset > 0)
        reply->type = "application/octet-stream";
    return json_dumpf(answer, body, JSON_COMPACT | JSON_REAL_PRECISION(10)) == 0
               ? LLOT_OK
               : FAIL_MEMORY(server->call);
}

static reply refusal(unsigned status, const char *reason) {
    return (reply){status, "text/plain; charset=utf-8", strdup(reason), strlen(reason), 0};
}

static reply follow_route(server *server, struct MHD_Connection *connection, const char *path) {
    const struct route *route = routes;
    while (strcmp(route->path, path) != 0)
        if (++route == routes + COUNT_OF(routes))
            return refusal(MHD_HTTP_NOT_FOUND, "the viewer has no such page");
    reply reply = {.status = MHD_HTTP_OK, .type = route->type};
    FILE *body = open_memstream(&reply.body, &reply.size);
    if (!body)
        return reply;
    llot_status status = write_body(server, connection, route, body, &reply);
    const bool unwritten = ferror(body);
    if ((fclose(body) != 0 || unwritten) && status == LLOT_OK)
        status = FAIL_MEMORY(server->call);
    if (status == LLOT_OK)
        return reply;
    free(reply.body);
    return refusal(http_status(status), server->call->error.message);
}

/* Takes over the body. MHD_NO closes the connection. */
static enum MHD_Result send_reply(const server *server, struct MHD_Connection *connection,
                                  reply reply) {
    struct MHD_Response *response =
        reply.body ? MHD_create_response_from_buffer(reply.size, reply.body, MHD_RESPMEM_MUST_FREE)
                   : NULL;
    if (!response) {
        free(reply.body);
        return MHD_NO;
    }
    char offset[24], home[TOKEN_LENGTH + 2];
    (void)snprintf(offset, sizeof offset, "%ld", reply.json_offset);
    (void)snprintf(home, sizeof home, "/%s", server->gate.token);
    const char *const headers[][2] = {
        {"Content-Type", reply.type},
        {"Content-Security-Policy", "default-src 'self'; img-src data:; base-uri 'self'; "
                                    "form-action 'none'; object-src 'none'"},
        {"X-Content-Type-Options", "nosniff"},
        {"Referrer-Policy", "no-referrer"},
        {"Cache-Control", "no-store"},
        {"Allow", "GET, HEAD"},
        {"Json-Offset", reply.json_offset > 0 ? offset : NULL},
        {"Location", reply.status == MHD_HTTP_SEE_OTHER ? home : NULL}};
    bool complete = true;
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        complete &=
            !headers[i][1] || MHD_add_response_header(response, headers[i][0], headers[i][1]);
    const enum MHD_Result result =
        complete ? MHD_queue_response(connection, reply.status, response) : MHD_NO;
    MHD_destroy_response(response);
    return result;
}

/* libmicrohttpd calls this once the headers are in, and again at the request's end. An answer at
 * the first call closes the connection, which suits a refusal. */
static enum MHD_Result on_request(void *user, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, void **admitted_path) {
    (void)version, (void)upload, (void)upload_size;
    server *server = user;
    if (*admitted_path)
        return send_reply(server, connection, follow_route(server, connection, *admitted_path));
    const verdict verdict = gate_judge(&server->gate, connection, method, path,
                                       console_seconds(&server->call->console));
    if (verdict.status != MHD_HTTP_OK)
        return send_reply(server, connection, refusal(verdict.status, verdict.text));
    *admitted_path = (void *)verdict.text;
    return MHD_YES;
}

static llot_status listen_on_loopback(invocation *call, int *listener, unsigned *port) {
    const char *asked = option_value(call, "port");
    *port = asked ? (unsigned)strtod(asked, NULL) : 0;
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)*port),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    const int descriptor = socket(AF_INET, SOCK_STREAM, 0);
    if (descriptor >= 0 && fcntl(descriptor, F_SETFD, FD_CLOEXEC) == 0 &&
        setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        bind(descriptor, (struct sockaddr *)&address, size) == 0 &&
        listen(descriptor, MOST_CONNECTIONS) == 0 &&
        getsockname(descriptor, (struct sockaddr *)&address, &size) == 0) {
        *listener = descriptor;
        *port = ntohs(address.sin_port);
        return LLOT_OK;
    }
    describe_failure(call, LLOT_ERROR_IO,
                     "cannot listen on port %u of 127.0.0.1: %s\n"
                     "  pass another --port, or none for any free one",
                     *port, strerror(errno));
    if (descriptor >= 0)
        (void)close(descriptor);
    return LLOT_ERROR_IO;
}

/* Under --json the one object comes now, since the command's end may never come. */
static llot_status announce(server *server, unsigned port) {
    invocation *call = server->call;
    char address[64];
    (void)snprintf(address, sizeof address, "http://127.0.0.1:%u/%s", port, server->gate.token);
    TRY(record_value(call, "url", json_string(address)));
    if (call->json)
        output_json(&call->output, call->result);
    else
        output_print(&call->output, "%s\n", address);
    call->json = false;
    if (!output_flush(&call->output))
        return FAIL(call, LLOT_ERROR_IO, "cannot print the address");
    (void)snprintf(address, sizeof address, "http://127.0.0.1:%u/%s", port, server->gate.ticket);
    const bool opened = !option_value(call, "no-browser") && browser_open(address);
    if (!opened)
        *server->gate.ticket = '\0';
    console_note(&call->console, "%s; Ctrl+C ends the viewer",
                 opened ? "opening the browser" : "open that address in a browser");
    return LLOT_OK;
}

/* Files and columns that the options name are tried at once, so that a mistake ends the command. */
static llot_status open_scene(scene *scene) {
    invocation *call = scene->call;
    char *text;
    llot_options_on_progress(call->options, NULL, NULL);
    TRY(open_store(call));
    TRY(llot_summary(call->store, &text, &call->error));
    TRY(adopt_json(call, text, &scene->summary));
    if (llot_store_count(call->store, LLOT_SPOTS) == 0)
        return LLOT_OK;
    TRY(scene_need_tissue(scene));
    if (option_value(call, "labels") || option_value(call, "cells"))
        TRY(scene_need_types(scene));
    return scene_read_labels(scene, &scene->sides[LLOT_SPOTS]);
}

/* The Python package sets this variable and holds a pipe open, so that the viewer ends with it even
 * if it is killed. */
static bool is_abandoned(void) {
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    return getenv("LLOT_VIEW_UNTIL_EOF") && poll(&input, 1, 0) > 0;
}

static void release_server(server *server) {
    scene_clear(&server->scene);
}

llot_status serve_viewer(invocation *call) {
    SCOPED(release_server) server server = {.call = call, .scene.call = call};
    int listener;
    unsigned port;
    TRY(gate_open(call, &server.gate));
    TRY(open_scene(&server.scene));
    TRY(listen_on_loopback(call, &listener, &port));
    struct MHD_Daemon *daemon =
        MHD_start_daemon(MHD_NO_FLAG, 0, NULL, NULL, on_request, &server, MHD_OPTION_LISTEN_SOCKET,
                         listener, MHD_OPTION_CONNECTION_LIMIT, (unsigned)MOST_CONNECTIONS,
                         MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)MOST_REQUEST_BYTES,
                         MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_END);
    if (!daemon)
        return FAIL(call, LLOT_ERROR_IO, "cannot start the server on port %u", port);
    llot_status status = announce(&server, port);
    while (status == LLOT_OK && !signals_received() && !is_abandoned())
        if (MHD_run_wait(daemon, MILLISECONDS_BETWEEN_POLLS) != MHD_YES && !signals_received())
            status = FAIL(call, LLOT_ERROR_IO, "the server on port %u has failed", port);
    MHD_stop_daemon(daemon);
    return status;
}
