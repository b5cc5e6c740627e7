/* The daemon's life: devices first, so that they are parked whatever else is wrong; then stored state; then
 * clients. It ends in the opposite order, but for the mirrors, which again come first. */
#include "daemon/serve.h"

#include <stdlib.h>
#include <unistd.h>

#include "daemon/requests/dispatch.h"
#include "daemon/server.h"
#include "daemon/state/folder.h"

/* For a device to confirm its park before the daemon gives up on it. */
#define STOP_PATIENCE_MS 10000

enum phase { STARTING, SERVING, STOPPING };

struct daemon {
    struct server server;
    enum phase phase;
    int status;
    uv_signal_t signals[3];
    uv_timer_t timer;
    struct farewell {
        struct order order;
        struct daemon *daemon;
        struct station *station;
    } farewells[MAX_DEVICES];
    size_t devices_left;
};

static void end_sessions(struct server *server)
{
    static const struct error reason = {ERROR_CONNECTION,
                                        "the daemon is stopping; connect again once it is back"};
    struct session *session;
    LIST_FOREACH (session, &server->sessions, link)
        if (session->connection)
            connection_end(session->connection, CAUSE_SHUTDOWN, &reason);
}

static void finish_stopping(uv_timer_t *timer)
{
    struct daemon *daemon = timer->data;
    struct server *server = &daemon->server;
    end_sessions(server);
    network_close(&server->network);
    uv_close((uv_handle_t *)timer, NULL);
}

static void give_up(uv_timer_t *timer)
{
    struct daemon *daemon = timer->data;
    for (size_t i = 0; i < daemon->server.station_count; i++)
        if (daemon->farewells[i].station)
            log_line(LOG_ERR, ABOUT(.device = daemon->server.stations[i].settings.name),
                     "it does not answer, so its mirrors may not be parked; run 'dmdd --park', and check its "
                     "cable and power");
    log_stop();
    _exit(EXIT_FAILURE);
}

static void device_has_stopped(struct order *order)
{
    struct farewell *farewell = CONTAINER_OF(order, struct farewell, order);
    struct daemon *daemon = farewell->daemon;
    if (order->command.notice.error.code)
        log_line(LOG_WARNING, ABOUT(.device = farewell->station->settings.name), "%s",
                 order->command.notice.error.text);
    station_retire(farewell->station);
    farewell->station = NULL;
    if (--daemon->devices_left == 0)
        uv_timer_start(&daemon->timer, finish_stopping, 0, 0);
}

static void stop(struct daemon *daemon)
{
    struct server *server = &daemon->server;
    if (daemon->phase == STOPPING)
        return;
    daemon->phase = STOPPING;
    for (size_t i = 0; i < server->station_count; i++)
        station_end_lease(&server->stations[i], CAUSE_SHUTDOWN, NULL);
    listeners_close(&server->listeners);
    daemon->devices_left = server->station_count;
    for (size_t i = 0; i < server->station_count; i++) {
        daemon->farewells[i] = (struct farewell){
            {.command.kind = COMMAND_QUIT, .done = device_has_stopped}, daemon, &server->stations[i]};
        station_post(&server->stations[i], &daemon->farewells[i].order);
    }
    uv_timer_start(&daemon->timer, daemon->devices_left ? give_up : finish_stopping,
                   daemon->devices_left ? STOP_PATIENCE_MS : 0, 0);
}

static void abandon(struct daemon *daemon, const struct error *error)
{
    log_line(LOG_ERR, ABOUT_DAEMON, "%s", error->text);
    daemon->status = EXIT_FAILURE;
    stop(daemon);
}

static bool open_state(struct server *server, struct error *error)
{
    const char *folder = server->config->state;
    bool new_authority;
    if (!(server->database = database_open(folder, error)) ||
        !keys_load(&server->keys, server->database, error) ||
        !authority_open(&server->authority, folder, &new_authority, error))
        return false;
    if (new_authority && server->keys.count > 0)
        log_line(LOG_WARNING, ABOUT_DAEMON,
                 "%s/authority.pem was missing, so no earlier key works; restore it from a backup, or revoke "
                 "the keys and add them again",
                 folder);
    server->network.tls = authority_server_context(&server->authority, error);
    return server->network.tls != NULL;
}

static void serve_once_devices_settle(struct daemon *daemon)
{
    struct server *server = &daemon->server;
    struct error error;
    for (size_t i = 0; i < server->station_count; i++)
        if (server->stations[i].now.change.state == STATE_UNKNOWN)
            return;
    if (daemon->phase != STARTING)
        return;
    daemon->phase = SERVING;
    if (!open_state(server, &error) ||
        !listeners_open(&server->listeners, &server->network, server->config, &error)) {
        abandon(daemon, &error);
        return;
    }
    if (server->station_count == 0)
        log_line(LOG_NOTICE, ABOUT_DAEMON,
                 "there are no devices; add a [device NAME] section to the configuration ('dmdctl scan' "
                 "prints one for each attached board)");
    listeners_announce(&server->listeners);
}

static void station_changed(struct station *station)
{
    serve_once_devices_settle(station->context);
}

static bool start_devices(struct daemon *daemon, FILE *trace, struct error *error)
{
    struct server *server = &daemon->server;
    for (; server->station_count < server->config->device_count; server->station_count++) {
        size_t i = server->station_count;
        server->stations[i] = (struct station){.bit = UINT64_C(1) << i,
                                               .sessions = &server->sessions,
                                               .changed = station_changed,
                                               .context = daemon};
        if (!station_start(&server->stations[i], &server->loop, &server->config->devices[i],
                           server->config->state, trace, error))
            return false;
    }
    return true;
}

static void signalled(uv_signal_t *handle, int number)
{
    log_line(LOG_INFO, ABOUT_DAEMON, "stopping on signal %d", number);
    stop(handle->data);
}

/* They stay in place to the end, so that a second signal cannot kill the daemon in the middle of a park. */
static void catch_signals(struct daemon *daemon)
{
    static const int numbers[] = {SIGTERM, SIGINT, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        uv_signal_init(&daemon->server.loop, &daemon->signals[i]);
        daemon->signals[i].data = daemon;
        uv_signal_start(&daemon->signals[i], signalled, numbers[i]);
        uv_unref((uv_handle_t *)&daemon->signals[i]);
    }
}

static void release(struct daemon *daemon)
{
    struct server *server = &daemon->server;
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    for (size_t i = 0; i < server->station_count; i++)
        station_close(&server->stations[i]);
    for (size_t i = 0; i < COUNT_OF(daemon->signals); i++)
        uv_close((uv_handle_t *)&daemon->signals[i], NULL);
    uv_run(&server->loop, UV_RUN_DEFAULT);
    uv_loop_close(&server->loop);
    SSL_CTX_free(server->network.tls);
    authority_close(&server->authority);
    keys_release(&server->keys);
    sqlite3_close(server->database);
    store_release(&server->store);
}

static void run(struct daemon *daemon, FILE *trace)
{
    struct server *server = &daemon->server;
    struct error error;
    TAILQ_INIT(&server->database_queue);
    server->network.loop = &server->loop;
    server->network.limits = &server->config->limits;
    server->network.handler = &request_dispatcher;
    server->network.context = server;
    network_init(&server->network);
    uv_timer_init(&server->loop, &daemon->timer);
    daemon->timer.data = daemon;
    catch_signals(daemon);
    if (store_init(&server->store, server->config->limits.pattern_memory, &error) &&
        start_devices(daemon, trace, &error))
        serve_once_devices_settle(daemon);
    else
        abandon(daemon, &error);
    uv_run(&server->loop, UV_RUN_DEFAULT);
    release(daemon);
}

int serve(struct config *config, FILE *trace)
{
    static struct daemon daemon;
    struct error error;
    int lock = folder_claim(config->state, &error);
    if (lock < 0 || (uv_loop_init(&daemon.server.loop) < 0 && !fail_no_memory(&error))) {
        log_line(LOG_ERR, ABOUT_DAEMON, "%s", error.text);
        return EXIT_FAILURE;
    }
    daemon.server.config = config;
    run(&daemon, trace);
    close(lock);
    return daemon.status;
}
