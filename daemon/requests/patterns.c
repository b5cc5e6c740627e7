/* Requests that move patterns into and out of the store. */
#include "daemon/requests/handlers.h"
#include "daemon/station/describe.h"
#include "lib/wire/codec.h"

/* Bytes that can be unpacked and hashed on the loop in about the time it takes to hand them over. */
#define LIGHT_WORK (32 * KIB)

static bool check_id(ProtobufCBinaryData id, struct error *error)
{
    return id.len == PATTERN_ID_SIZE ||
           fail(error, ERROR_INVALID,
                "a pattern id has %zu bytes; give the %d bytes of its SHA-256, not their hexadecimal", id.len,
                PATTERN_ID_SIZE);
}

struct pattern *find_pattern(struct request *request, ProtobufCBinaryData id, struct error *error)
{
    if (!check_id(id, error))
        return NULL;
    struct pattern *pattern = store_find(&request->server->store, id.data, NULL);
    if (!pattern)
        error_set(
            error, ERROR_NOT_FOUND,
            "the daemon does not have the pattern %s; upload it, or recall the name that it is saved under",
            pattern_short_id(id.data).text);
    return pattern;
}

bool keep_patterns(struct request *request, const ProtobufCBinaryData *ids, size_t count, struct error *error)
{
    request->session->batch.spent = true;
    for (size_t i = 0; i < count; i++) {
        struct pattern *pattern = find_pattern(request, ids[i], error);
        if (!pattern || !request_keep_pattern(request, pattern, error))
            return fail_in(error, "pattern %zu of %zu", i, count);
    }
    return true;
}

bool handle_find_missing(struct request *request, struct error *error)
{
    const Dmdd__FindMissing *query = request->message->find_missing;
    struct bytes *positions = &request->results[0];
    batch_renew(&request->session->batch);
    for (uint32_t i = 0; i < query->n_ids; i++) {
        if (!check_id(query->ids[i], error))
            return false;
        if (!store_find(&request->server->store, query->ids[i].data, &request->session->batch) &&
            !bytes_append(positions, &i, sizeof i))
            return fail_no_memory(error);
    }
    Dmdd__Missing missing = DMDD__MISSING__INIT;
    missing.positions = (uint32_t *)(void *)positions->data;
    missing.n_positions = positions->size / sizeof(uint32_t);
    return REPLY_WITH(request, MISSING, missing, &missing);
}

static bool begin_upload(struct session *session, const Dmdd__PutPattern *piece, struct error *error)
{
    session_abandon_upload(session);
    batch_renew(&session->batch);
    if (!pattern_check_shape(piece->columns, piece->rows, piece->depth, error))
        return false;
    uint64_t bytes = (uint64_t)row_bytes_for(piece->columns) * piece->rows * piece->depth;
    if (!store_reserve(session->store, 1, bytes, error))
        return false;
    session->upload.pattern = pattern_new(piece->columns, piece->rows, piece->depth);
    if (!session->upload.pattern)
        store_unreserve(session->store, 1, bytes);
    return session->upload.pattern || fail_no_memory(error);
}

static size_t rows_left(const struct upload *upload)
{
    return (size_t)upload->pattern->rows * upload->pattern->depth - upload->rows_done;
}

static bool check_piece(const struct upload *upload, const Dmdd__PutPattern *piece, struct error *error)
{
    const struct pattern *pattern = upload->pattern;
    if (!pattern || pattern->columns != piece->columns || pattern->rows != piece->rows ||
        pattern->depth != piece->depth || piece->first_row != upload->rows_done)
        return fail(error, ERROR_INVALID,
                    "a piece from row %u does not follow on from the one before; send a pattern's pieces in "
                    "order, from row 0",
                    piece->first_row);
    return piece->row_count <= rows_left(upload) ||
           fail(error, ERROR_INVALID,
                "a piece has %u rows, but the pattern has only %zu left; count rows times depth in all",
                piece->row_count, rows_left(upload));
}

static bool unpack_piece(struct request *request, struct error *error)
{
    const Dmdd__PutPattern *piece = request->message->put_pattern;
    struct upload *upload = &request->session->upload;
    struct pattern *pattern = upload->pattern;
    struct encoded data = {(enum encoding)piece->encoding, piece->data.data, piece->data.len};
    size_t rows = piece->row_count ? piece->row_count : rows_left(upload);
    struct codec codec = {0};
    bool unpacked = codec_decode(&codec, data, pattern->planes + upload->rows_done * pattern->row_bytes,
                                 pattern->row_bytes, rows, error);
    codec_release(&codec);
    upload->rows_done += rows;
    return unpacked && (rows_left(upload) > 0 || pattern_identify(pattern, error));
}

static bool store_if_whole(struct request *request, struct error *error)
{
    struct session *session = request->session;
    struct pattern *pattern = session->upload.pattern;
    if (!pattern->has_id)
        return request_succeed(request);
    if (!request_keep_pattern(request, pattern, error))
        return false;
    session_abandon_upload(session);
    return store_add(session->store, pattern, &session->batch, error) &&
           REPLY_WITH(request, PATTERN_ID, pattern_id, ((ProtobufCBinaryData){PATTERN_ID_SIZE, pattern->id}));
}

static void piece_refused(struct request *request)
{
    session_abandon_upload(request->session);
}

bool handle_put_pattern(struct request *request, struct error *error)
{
    const Dmdd__PutPattern *piece = request->message->put_pattern;
    struct session *session = request->session;
    request->refused = piece_refused;
    if ((piece->first_row == 0 && !begin_upload(session, piece, error)) ||
        !check_piece(&session->upload, piece, error))
        return false;
    return request_offload_if(pattern_bytes(session->upload.pattern) > LIGHT_WORK, request, unpack_piece,
                              store_if_whole);
}

bool handle_get_pattern(struct request *request, struct error *error)
{
    Dmdd__Picture picture;
    const struct pattern *pattern = find_pattern(request, request->message->get_pattern->id, error);
    uint64_t limit = request->server->limits.max_message;
    if (pattern && pattern_bytes(pattern) + KIB > limit)
        return fail(error, ERROR_LIMIT,
                    "the pattern has %s, more than a message of %s holds; raise max_message in the daemon's "
                    "configuration",
                    format_size(pattern_bytes(pattern)).text, format_size(limit).text);
    return pattern && REPLY_WITH(request, PICTURE, picture, describe_picture(&picture, pattern));
}
