/* The timing rules of a run, as a state machine on a passed-in clock. It is the truth for the simulator,
 * and the host's estimate for a controller that cannot say where it is. Each moment follows from the
 * one before and not from when the caller woke, so nothing drifts. */
#pragma once

#include "lib/sequence.h"

/* One showing of one step. */
struct cue {
    struct step step; /* holds a reference to its pattern; a still's exposure is NEVER */
    uint64_t run, index;
    bool ends_pass;
    bool hold_last;   /* if nothing follows it, keep its picture */
    int64_t ready_at; /* when a stream's frame arrived; otherwise 0 */
};

static inline void cue_release(struct cue *cue)
{
    pattern_unref(cue->step.picture.pattern);
    cue->step.picture.pattern = NULL;
}

enum supply { SUPPLY_READY, SUPPLY_LATER, SUPPLY_END };

/* Ranges, repeats, queues and streams all come down to this. */
struct cue_source {
    /* With SUPPLY_READY the caller owns the cue. It may be taken ahead of time. */
    enum supply (*next)(struct cue_source *source, struct cue *cue);
    /* To be called for each cue, in order, once it is on the mirrors. */
    void (*began)(struct cue_source *source, const struct cue *cue, int64_t at);
};

enum activity { ACTIVITY_NONE, ACTIVITY_ARMED, ACTIVITY_PLAYING, ACTIVITY_PAUSED, ACTIVITY_FINISHED };

enum player_phase {
    PHASE_STOPPED,
    PHASE_BETWEEN, /* the next cue is due */
    PHASE_STARVED,
    PHASE_ARMED,
    PHASE_CUED, /* `upcoming` begins at `due` */
    PHASE_EXPOSING,
    PHASE_DARK,
    PHASE_PAUSED,
    PHASE_FINISHED,
};

struct player {
    struct cue_source *source;
    struct playback playback;
    enum player_phase phase;
    int64_t due; /* when the phase ends, or else when it began */
    struct cue current, upcoming;
    bool has_begun, has_upcoming, lit;
    bool pausing, finishing;
    bool timeless; /* on a virtual clock, where no time passes while a stream's frame is awaited */
    uint64_t early_triggers, underruns;
};

/* What the mirrors do. */
struct player_event {
    enum { PLAYER_SHOW, PLAYER_DARK } kind; /* PLAYER_SHOW is of `current` */
    int64_t at;
};

/* Forgets any earlier run, and waits for player_go. A zeroed player is stopped. */
void player_prepare(struct player *player, struct cue_source *source, const struct playback *playback);
void player_go(struct player *player, int64_t now);
void player_stop(struct player *player);

/* Gives the next thing to happen up to `now`, if there is one. Call it until it gives none before any
 * of the calls below. */
bool player_advance(struct player *player, int64_t now, struct player_event *event);
/* When player_advance next has work, or NEVER if it waits for a trigger, a frame or a call. */
int64_t player_deadline(const struct player *player);
enum activity player_activity(const struct player *player);

/* False, and counted, if the trigger is early. */
bool player_trigger(struct player *player, int64_t now);
/* Takes effect when the step is over, so that every step gets exactly its exposure. */
void player_pause(struct player *player, int64_t now);
void player_resume(struct player *player, int64_t now);
void player_finish_pass(struct player *player, int64_t now);
