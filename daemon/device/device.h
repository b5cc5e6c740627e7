/* A device and its thread, as the event loop sees them. Nothing here waits for the hardware. */
#pragma once

#include "daemon/device/messages.h"
#include "daemon/wear/wear.h"
#include "lib/orientation.h"

struct device_settings {
    char name[NAME_SIZE];
    struct orientation orientation;
    bool ignores_wear;
    struct policy policy;
};

struct device_setup {
    struct device_settings settings;
    struct backend *backend; /* the device takes it over, even if it cannot start */
    const char *state_folder;
    FILE *trace;
    /* Called on the device's thread when notices wait. */
    void (*notify)(void *context);
    void *context;
};

struct device;

/* The thread opens and parks the device. Its first notice gives the state that it is then in. */
struct device *device_start(const struct device_setup *setup, struct error *error);
/* After COMMAND_QUIT has come back. */
void device_destroy(struct device *device);

void device_post(struct device *device, struct command *command);
void device_take_notices(struct device *device, struct notice_list *notices);

/* NULL if it keeps none. */
struct wear *device_wear(struct device *device);
struct lease *device_lease(struct device *device);
/* The way to park. It overtakes every command, and fails those of this lease. True if this call ended it. */
bool device_end_lease(struct device *device, uint64_t lease, enum cause cause);
/* Gives up the holder's commands whose serial is lower, the one in progress too. */
void device_cancel(struct device *device, uint64_t serial);
/* Makes the thread look again: at a stream's frames, or at a deadline that has come nearer. */
void device_nudge(struct device *device);

/* How long the thread has been inside one call to the backend with no sign of life. */
int64_t device_stuck_for(struct device *device, int64_t now);

enum picture_knowledge { PICTURE_NONE, PICTURE_KNOWN, PICTURE_UNKNOWN };

struct run_totals {
    uint64_t runs_ended, steps_shown, early_triggers, underruns, skipped;
};

/* What changes too often for notices. */
struct device_glimpse {
    struct capabilities capabilities;
    enum state state;
    struct run_report run;
    struct run_totals totals; /* since the device was started, with the run in progress */
    uint32_t queued;
    bool loading;
    struct progress progress;
    enum picture_knowledge knowledge;
};

/* `view` may be NULL; otherwise it is set to the picture on the mirrors. */
void device_glimpse(struct device *device, struct device_glimpse *glimpse, struct view *view);
