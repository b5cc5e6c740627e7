#include "backends/dlpc900/dlpc900.h"
#include "tests/emulators/dlpc900/emulator.h"
#include "tests/fuzz/usb_rig.h"

static bool is_parked(void)
{
    const struct chip *chip = &CONTAINER_OF(board, struct emulator, device)->state;
    return chip->parked || chip->standby;
}

const struct rig rig = {&dlpc900_backend, {"dlp5500", "dlp500yx"}, usb_rig_attach, is_parked, usb_rig_detach};
