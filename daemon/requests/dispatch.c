#include "daemon/requests/dispatch.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/requests/handlers.h"
#include "lib/clock.h"

/* Larger messages are unpacked in the thread pool. */
#define SMALL_MESSAGE (MIB + 64 * KIB)
/* Beyond max_connections, so that an administrator at the host can always get in. */
#define LOCAL_RESERVE 16

enum scope { ANY_DEVICE_OR_NONE, ONE_DEVICE, HELD_DEVICE };

struct route {
    request_step *handle;
    enum role role;
    enum scope scope;
    bool overtakes;
};

#define ROUTE(KIND, ...) [DMDD__REQUEST__KIND_##KIND] = {__VA_ARGS__}

static const struct route routes[] = {
    ROUTE(PING, handle_ping, ROLE_OBSERVER, .overtakes = true),
    ROUTE(GET_STATUS, handle_get_status, ROLE_OBSERVER, .overtakes = true),
    ROUTE(GET_CLOCK, handle_get_clock, ROLE_OBSERVER, .overtakes = true),
    ROUTE(GET_METRICS, handle_get_metrics, .role = ROLE_OBSERVER),
    ROUTE(WATCH, handle_watch, .role = ROLE_OBSERVER),
    ROUTE(GET_SNAPSHOT, handle_get_snapshot, ROLE_OBSERVER, .scope = ONE_DEVICE),
    ROUTE(GET_PATTERN, handle_get_pattern, .role = ROLE_OBSERVER),
    ROUTE(LIST_SAVED, handle_list_saved, .role = ROLE_OBSERVER),
    ROUTE(RECALL, handle_recall, .role = ROLE_OBSERVER),
    ROUTE(ACQUIRE, handle_acquire, ROLE_OPERATOR, .scope = ONE_DEVICE),
    ROUTE(PARK, handle_park, ROLE_OPERATOR, ONE_DEVICE, .overtakes = true),
    ROUTE(FIND_MISSING, handle_find_missing, .role = ROLE_OPERATOR),
    ROUTE(PUT_PATTERN, handle_put_pattern, .role = ROLE_OPERATOR),
    ROUTE(SAVE, handle_save, .role = ROLE_OPERATOR),
    ROUTE(DELETE_SAVED, handle_delete_saved, .role = ROLE_OPERATOR),
    ROUTE(CHECK, handle_check, ROLE_OPERATOR, .scope = ONE_DEVICE),
    ROUTE(SIMULATE, handle_simulate, ROLE_OPERATOR, .scope = ONE_DEVICE),
    ROUTE(GET_CARE, handle_get_care, ROLE_OBSERVER, .scope = ONE_DEVICE),
    ROUTE(DECLARE_LIGHT, handle_declare_light, ROLE_OPERATOR, .scope = ONE_DEVICE),
    ROUTE(REPORT_CLIMATE, handle_report_climate, ROLE_OPERATOR, ONE_DEVICE, .overtakes = true),
    ROUTE(CONDITION, handle_condition, ROLE_OPERATOR, .scope = ONE_DEVICE),
    ROUTE(RELEASE, handle_release, ROLE_OPERATOR, .scope = HELD_DEVICE),
    ROUTE(SHOW, handle_show, ROLE_OPERATOR, .scope = HELD_DEVICE),
    ROUTE(LOAD, handle_load, ROLE_OPERATOR, .scope = HELD_DEVICE),
    ROUTE(START, handle_start, ROLE_OPERATOR, .scope = HELD_DEVICE),
    ROUTE(ENQUEUE, handle_enqueue, ROLE_OPERATOR, .scope = HELD_DEVICE),
    ROUTE(CONTROL, handle_control, ROLE_OPERATOR, .scope = HELD_DEVICE),
    ROUTE(CANCEL, handle_cancel, ROLE_OPERATOR, HELD_DEVICE, .overtakes = true),
    ROUTE(OPEN_STREAM, handle_open_stream, ROLE_OPERATOR, .scope = HELD_DEVICE),
    ROUTE(WRITE_STREAM, handle_write_stream, ROLE_OPERATOR, .scope = HELD_DEVICE),
    ROUTE(ADD_KEY, handle_add_key, .role = ROLE_ADMIN),
    ROUTE(LIST_KEYS, handle_list_keys, .role = ROLE_ADMIN),
    ROUTE(REVOKE_KEY, handle_revoke_key, .role = ROLE_ADMIN),
    ROUTE(SCAN, handle_scan, .role = ROLE_ADMIN),
};

static const struct route *route_of(const struct request *request)
{
    size_t kind = request->message->kind_case;
    return &routes[kind < COUNT_OF(routes) ? kind : 0];
}

static bool find_station(struct request *request, enum scope scope, struct error *error)
{
    struct server *server = request->server;
    const char *name = request->message->device;
    char known[300] = "";
    if (!*name && scope == ANY_DEVICE_OR_NONE)
        return true;
    for (size_t i = 0; i < server->station_count; i++) {
        struct station *station = server->stations[i];
        if (*name ? strcasecmp(name, station->settings.name) == 0 : server->station_count == 1) {
            request->station = station_ref(station);
            return true;
        }
        text_list_add(known, sizeof known, station->settings.name);
    }
    if (server->station_count == 0)
        return fail(error, ERROR_NOT_FOUND,
                    "this daemon has no devices; add a [device NAME] section to its configuration");
    if (!*name)
        return fail(error, ERROR_INVALID, "this daemon has several devices; name one of %s", known);
    return fail(error, ERROR_NOT_FOUND, "there is no device '%.80s'; choose one of %s", name, known);
}

static bool dispatch(struct request *request, struct error *error)
{
    const struct route *route = route_of(request);
    struct session *session = request->session;
    if (!route->handle)
        return fail(error, ERROR_UNSUPPORTED,
                    "the request is empty, or of a kind that dmdd " DMDD_VERSION
                    " does not know; set its kind, or upgrade the daemon");
    if (session->role < route->role)
        return fail(error, ERROR_DENIED,
                    "this needs the %s role, and the key '%s' has the %s role; ask an admin for another key",
                    role_name(route->role), session->name, role_name(session->role));
    if (!find_station(request, route->scope, error))
        return false;
    if (route->scope == HELD_DEVICE) {
        if (!station_check_holder(request->station, session, request->message->lease, error))
            return false;
        request->order.command.notice.lease = request->station->tenancy.lease;
    }
    return route->handle(request, error);
}

/* A few bytes can ask protobuf-c for a lot of memory, so each message has a budget. */
static void *allocate_within(void *budget, size_t size)
{
    size_t *left = budget, cost = size + 16;
    if (cost > *left)
        return NULL;
    *left -= cost;
    return malloc(size);
}

static void release_allocation(void *budget, void *memory)
{
    (void)budget;
    free(memory);
}

static bool unpack(struct request *request, struct error *error)
{
    size_t budget = 16 * request->size + 64 * KIB;
    ProtobufCAllocator allocator = {allocate_within, release_allocation, &budget};
    request->message = dmdd__request__unpack(&allocator, request->size, request->bytes);
    free(request->bytes);
    request->bytes = NULL;
    return request->message || fail(error, ERROR_PROTOCOL,
                                    "a message of %zu bytes is not a Request; check its length prefix, and "
                                    "that it follows dmdd.proto",
                                    request->size);
}

static bool unpack_elsewhere(struct request *request, struct error *error)
{
    (void)error;
    return request_offload(request, unpack, dispatch);
}

static void message_arrived(struct connection *connection, uint8_t *data, size_t size)
{
    struct error error;
    struct request *request = request_new(connection->owner, data, size);
    if (!request) {
        (void)fail_no_memory(&error);
        connection_end(connection, CAUSE_DISCONNECTED, &error);
    } else if (size > SMALL_MESSAGE) {
        request_enqueue(request, unpack_elsewhere);
    } else if (!unpack(request, &error)) {
        request_refuse(request, &error);
    } else if (route_of(request)->overtakes) {
        request_run(request, dispatch);
    } else {
        request_enqueue(request, dispatch);
    }
}

static bool identify(struct server *server, struct credentials credentials, struct key *key,
                     struct error *error)
{
    uint8_t fingerprint[FINGERPRINT_SIZE];
    if (!credentials.certificate) {
        *key = (struct key){.role = ROLE_ADMIN};
        snprintf(key->name, sizeof key->name, credentials.user == 0 ? "root" : "user %u",
                 (unsigned)credentials.user);
        return credentials.user == 0 || credentials.user == geteuid() ||
               fail(
                   error, ERROR_DENIED,
                   "the local socket is for root and the daemon's own user; use sudo, or connect with a key");
    }
    const struct key *found = certificate_fingerprint(credentials.certificate, fingerprint)
                                  ? keys_find(&server->keys, fingerprint)
                                  : NULL;
    if (!found)
        return fail(error, ERROR_DENIED, "this daemon has no record of the key; ask an admin for a new one");
    *key = *found;
    return !key->revoked_at ||
           fail(error, ERROR_DENIED, "the key '%s' has been revoked; ask an admin for a new one", key->name);
}

static void greet(struct session *session)
{
    Dmdd__Greeting greeting = DMDD__GREETING__INIT;
    greeting.protocol = PROTOCOL_VERSION;
    greeting.version = (char *)DMDD_VERSION;
    greeting.client = session->name;
    greeting.role = (Dmdd__Role)session->role;
    greeting.max_message_bytes = (uint32_t)session->server->limits.max_message;
    greeting.max_waiting_bytes = MAX_WAITING_BYTES;
    Dmdd__ServerMessage message = DMDD__SERVER_MESSAGE__INIT;
    message.kind_case = DMDD__SERVER_MESSAGE__KIND_GREETING;
    message.greeting = &greeting;
    session_send(session, &message);
}

static bool admit(struct connection *connection, struct credentials credentials, struct error *error)
{
    struct server *server = connection->network->context;
    struct key key;
    bool local = !credentials.certificate;
    size_t limit = server->limits.max_connections;
    if (!identify(server, credentials, &key, error))
        return false;
    if (server->client_count >= limit + (local ? LOCAL_RESERVE : 0))
        return fail(error, ERROR_LIMIT,
                    "the daemon is at its limit of %zu connections; close some, or raise max_connections in "
                    "its configuration",
                    limit);
    struct session *session = connection->owner = session_new(&server->sessions, connection, &server->store);
    if (!session)
        return fail_no_memory(error);
    session->server = server;
    session->role = key.role;
    session->local = local;
    memcpy(session->name, key.name, sizeof session->name);
    server->client_count++;
    greet(session);
    return true;
}

static void heard(struct connection *connection)
{
    struct server *server = connection->network->context;
    int64_t now = monotonic_now();
    for (size_t i = 0; i < server->station_count; i++)
        station_renew(server->stations[i], connection->owner, now);
}

static void drained(struct connection *connection)
{
    session_resume(connection->owner);
}

/* Every way that a client can go comes through here. */
static void ended(struct connection *connection, enum cause cause)
{
    struct server *server = connection->network->context;
    struct session *session = connection->owner;
    session->connection = NULL;
    for (size_t i = 0; i < server->station_count; i++)
        if (server->stations[i]->tenancy.holder == session)
            station_end_lease(server->stations[i], cause, NULL);
    server->client_count--;
}

static void gone(struct connection *connection)
{
    session_discard_waiting(connection->owner);
    session_unref(connection->owner);
}

const struct connection_handler request_dispatcher = {admit, heard, message_arrived, drained, ended, gone};
