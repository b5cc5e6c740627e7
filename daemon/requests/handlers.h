/* A handler for each kind of request. dispatch.c has checked the role, the device and the lease. */
#pragma once

#include "daemon/requests/request.h"

/* watching.c */
request_step handle_ping, handle_get_status, handle_get_clock, handle_watch, handle_get_snapshot;
request_step reply_with_device;

/* care.c */
request_step handle_get_care, handle_declare_light, handle_report_climate, handle_condition;

/* metrics.c */
request_step handle_get_metrics;

/* leases.c */
request_step handle_acquire, handle_release, handle_park, handle_cancel;

/* patterns.c */
request_step handle_find_missing, handle_put_pattern, handle_get_pattern;
/* Lends the pattern with this id, or says that it must be put first. */
struct pattern *find_pattern(struct request *request, ProtobufCBinaryData id, struct error *error);
/* Keeps each in the request, and marks the session's batch as spent. */
bool keep_patterns(struct request *request, const ProtobufCBinaryData *ids, size_t count,
                   struct error *error);

/* saved.c */
request_step handle_save, handle_recall, handle_list_saved, handle_delete_saved;

/* playing.c */
request_step handle_check, handle_show, handle_load, handle_start, handle_enqueue, handle_control;
/* Decodes and checks it, into the request's command and verdict. From any thread. */
bool build_sequence(struct request *request, const Dmdd__Sequence *message, enum sequence_kind kind,
                    struct error *error);
/* Numbers a new run, and sends the command that begins it. */
bool command_run(struct request *request, enum command_kind kind);
/* Logs what a holder has asked for. */
void log_activity(struct request *request, const char *format, ...) PRINTF_LIKE(2);

/* streams.c */
request_step handle_open_stream, handle_write_stream;

/* admin.c */
request_step handle_add_key, handle_list_keys, handle_revoke_key, handle_scan;

/* simulate.c */
request_step handle_simulate;
