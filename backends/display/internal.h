/* The steps of opening an output. */
#pragma once

#include "backends/display/output.h"

/* Sets the output's descriptor, connector, CRTC and mode, and gives the card's name, such as card0. */
bool connector_claim(struct video_output *output, const struct model *model, char card[32],
                     struct error *error);

/* Turns off what alters bits, and logs what it could not. */
void properties_make_exact(const struct video_output *output, struct backend_host *host);
