/* Takes words such as "pause" on standard input, and applies them to the session's devices. */
#pragma once

/* The session must have all of its targets. */
void console_start(void);
/* Call it after the leases have ended, so that no request is still waiting. */
void console_stop(void);
