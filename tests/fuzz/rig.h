/* A hardware backend joined to an emulated device, whose replies the fuzzer garbles. */
#pragma once

#include "backends/backend.h"
#include "tests/fuzz/fuzz.h"

struct rig {
    const struct backend_type *type;
    const char *models[2]; /* the second may be NULL */
    void (*attach)(const char *model);
    bool (*is_parked)(void); /* the truth, whatever the device has said */
    void (*detach)(void);    /* may be NULL */
};

/* Each target links one, since the emulators share names. */
extern const struct rig rig;

/* A virtual clock, which a rig may move on. */
extern int64_t rig_now;

/* Applies the input's lies to the device's next reply. False if the reply is lost. */
bool garble(uint8_t *reply, size_t size);
