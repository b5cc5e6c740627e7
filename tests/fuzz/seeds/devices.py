MODELS = 2
PLAY, PLAY_FLASH, PLAY_TRIGGERED, CONTROL, PARK, SLEEP, WAIT, REOPEN = range(8)
DEEDS = [
    [REOPEN, PLAY, WAIT, PARK],
    [REOPEN, PLAY_FLASH, CONTROL, CONTROL, PARK],
    [REOPEN, PLAY_TRIGGERED, CONTROL, WAIT, SLEEP, REOPEN, PLAY_FLASH],
]
# Each is the replies to let by, how many more to change, the offset and the mask.
LIES = [[], [20, 0, 4, 1], [5, 3, 255, 0], [40, 255, 1, 0x80], [8, 0, 0, 0x20, 30, 0, 2, 0xFF]]


def seeds():
    for model in range(MODELS):
        for deeds in DEEDS:
            for lies in LIES:
                yield bytes([model, *deeds, *[WAIT] * (8 - len(deeds)), *lies])
