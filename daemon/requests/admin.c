/* Requests for administrators: keys, and the search for boards. */
#include <stdlib.h>
#include <string.h>

#include "daemon/requests/handlers.h"
#include "lib/clock.h"

static bool fail_name_taken(const char *name, struct error *error)
{
    return fail(error, ERROR_EXISTS,
                "there is already a key named '%s'; choose another name, or revoke that key first", name);
}

static bool issue_key(struct request *request, struct error *error)
{
    struct key *key = &request->key;
    request->text = authority_issue(&request->server->authority, key->name, key->fingerprint, error);
    if (request->text && key_write(key, request->server->database, error))
        return true;
    return error->code == ERROR_EXISTS ? fail_name_taken(key->name, error) : false;
}

static bool reply_with_key(struct request *request, struct error *error)
{
    if (!keys_remember(&request->server->keys, &request->key, error))
        return false;
    log_line(LOG_NOTICE, ABOUT(.client = request->session->name), "%s added the key '%s', with the %s role",
             request->session->name, request->key.name, role_name(request->key.role));
    return REPLY_WITH(request, KEY_FILE, key_file, request->text);
}

bool handle_add_key(struct request *request, struct error *error)
{
    const Dmdd__AddKey *wanted = request->message->add_key;
    if (!text_check_name("a key", wanted->name, error))
        return false;
    if (wanted->role < DMDD__ROLE__ROLE_OBSERVER || wanted->role > DMDD__ROLE__ROLE_ADMIN)
        return fail(error, ERROR_INVALID, "a key needs a role; give observer, operator or admin");
    request->key = (struct key){.role = (enum role)wanted->role, .created_at = wall_now()};
    text_copy_clean(request->key.name, sizeof request->key.name, wanted->name);
    return request_use_database(request, issue_key, reply_with_key);
}

bool handle_list_keys(struct request *request, struct error *error)
{
    struct keys *keys = &request->server->keys;
    Dmdd__KeyList list = DMDD__KEY_LIST__INIT;
    list.n_keys = keys->count;
    Dmdd__Key *messages = request_new_messages(request, &dmdd__key__descriptor, list.n_keys, &list.keys);
    if (!messages)
        return fail_no_memory(error);
    for (size_t i = 0; i < keys->count; i++) {
        struct key *key = &keys->all[i];
        messages[i].name = key->name;
        messages[i].role = (Dmdd__Role)key->role;
        messages[i].fingerprint = (ProtobufCBinaryData){FINGERPRINT_SIZE, key->fingerprint};
        messages[i].created_at_ns = key->created_at;
        messages[i].revoked_at_ns = key->revoked_at;
    }
    return REPLY_WITH(request, KEY_LIST, key_list, &list);
}

static void send_away(struct session *session)
{
    struct error reason;
    error_set(&reason, ERROR_DENIED, "the key '%s' has been revoked; ask an admin for a new one",
              session->name);
    if (session->connection)
        connection_end(session->connection, CAUSE_KEY_REVOKED, &reason);
}

static bool uses_key(const struct session *session, const struct key *key)
{
    return !session->local && strcmp(session->name, key->name) == 0;
}

/* Ends the key's detached pictures, and its connections apart from the one that awaits the reply. */
static void shut_out(struct request *request)
{
    struct server *server = request->server;
    for (size_t i = 0; i < server->station_count; i++) {
        const struct tenancy *tenancy = &server->stations[i]->tenancy;
        if (tenancy->holder ? uses_key(tenancy->holder, &request->key)
                            : strcmp(tenancy->owner, request->key.name) == 0)
            station_end_lease(server->stations[i], CAUSE_KEY_REVOKED, NULL);
    }
    struct session *session;
    LIST_FOREACH (session, &server->sessions, link)
        if (session != request->session && uses_key(session, &request->key))
            send_away(session);
}

static bool record_revocation(struct request *request, struct error *error)
{
    return key_write(&request->key, request->server->database, error) ||
           fail_in(error, "the key is revoked only until the daemon restarts, so revoke it again then");
}

static bool confirm_revocation(struct request *request, struct error *error)
{
    struct session *own = uses_key(request->session, &request->key) ? session_ref(request->session) : NULL;
    (void)error;
    request_succeed(request);
    if (own)
        send_away(own);
    session_unref(own);
    return true;
}

/* It takes effect at once, without waiting for the disk. */
bool handle_revoke_key(struct request *request, struct error *error)
{
    const char *name = request->message->revoke_key->name;
    struct key *key = keys_find_in_force(&request->server->keys, name);
    if (!key)
        return fail(error, ERROR_NOT_FOUND,
                    "no key named '%.127s' is in force; list the keys to see those that are", name);
    key->revoked_at = wall_now();
    request->key = *key;
    log_line(LOG_NOTICE, ABOUT(.client = request->session->name), "%s revoked the key '%s'",
             request->session->name, name);
    shut_out(request);
    return request_use_database(request, record_revocation, confirm_revocation);
}

static bool scan(struct request *request, struct error *error)
{
    size_t size;
    FILE *out = open_memstream(&request->text, &size);
    if (!out)
        return fail_no_memory(error);
    bool scanned = backends_scan(out, error);
    return fclose(out) == 0 ? scanned : fail_no_memory(error);
}

static bool reply_with_configuration(struct request *request, struct error *error)
{
    (void)error;
    return REPLY_WITH(request, CONFIGURATION, configuration, request->text);
}

bool handle_scan(struct request *request, struct error *error)
{
    const struct server *server = request->server;
    for (size_t i = 0; i < server->station_count; i++) /* a scan asks each board who it is */
        if (server->stations[i]->now.change.state == STATE_POWERING_DOWN)
            return fail(error, ERROR_WRONG_STATE,
                        "%s is powering down, and must be left alone until that is over; scan afterwards",
                        server->stations[i]->settings.name);
    return request_offload(request, scan, reply_with_configuration);
}
