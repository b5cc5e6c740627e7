/* Keeps the server's stations in step with a configuration. */
#pragma once

#include "daemon/server.h"

/* Starts the devices that are new, and takes the configuration's backends for them. A device that has gone
 * from it, or has changed in a way that needs it to be opened again, is dealt with once no one holds it. */
void roster_follow(struct server *server, struct config *config);

/* Ends every lease, and closes every device. */
void roster_dismiss(struct server *server);
