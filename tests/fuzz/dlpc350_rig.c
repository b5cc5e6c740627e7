#include "backends/dlpc350/dlpc350.h"
#include "tests/emulators/dlpc350/emulator.h"
#include "tests/fuzz/usb_rig.h"

static bool is_parked(void)
{
    const struct chip *chip = &CONTAINER_OF(board, struct emulator, device)->chip;
    return chip->parked || chip->standby;
}

const struct rig rig = {&dlpc350_backend, {"dlp4500"}, usb_rig_attach, is_parked, usb_rig_detach};
