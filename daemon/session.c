#include "daemon/session.h"

#include <stdlib.h>
#include <string.h>

struct session *session_new(struct session_list *list, struct connection *connection, struct store *store)
{
    struct session *session = malloc(sizeof *session);
    if (!session)
        return NULL;
    *session = (struct session){.references = 1, .connection = connection, .store = store};
    memcpy(session->peer, connection->peer, sizeof session->peer);
    TAILQ_INIT(&session->waiting);
    LIST_INSERT_HEAD(list, session, link);
    return session;
}

struct session *session_ref(struct session *session)
{
    session->references++;
    return session;
}

void session_unref(struct session *session)
{
    if (!session || --session->references > 0)
        return;
    session_abandon_upload(session);
    batch_release(&session->batch);
    LIST_REMOVE(session, link);
    free(session);
}

void session_abandon_upload(struct session *session)
{
    if (session->upload.pattern)
        store_unreserve(session->store, 1, pattern_bytes(session->upload.pattern));
    pattern_unref(session->upload.pattern);
    session->upload = (struct upload){0};
}

void session_send(struct session *session, const Dmdd__ServerMessage *message)
{
    if (session->connection)
        connection_send(session->connection, &message->base);
}

void session_send_event(struct session *session, const Dmdd__Event *event)
{
    Dmdd__ServerMessage message = DMDD__SERVER_MESSAGE__INIT;
    message.kind_case = DMDD__SERVER_MESSAGE__KIND_EVENT;
    message.event = (Dmdd__Event *)event;
    session_send(session, &message);
}
