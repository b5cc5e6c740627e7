backend_sources += files('chip.c', 'dlpc350.c', 'leds.c', 'lut.c', 'program.c', 'protocol.c')
backend_flags += '-DWITH_DLPC350'
