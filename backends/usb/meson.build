backend_sources += files('bus.c', 'channel.c', 'command.c', 'transfers.c')
backend_dependencies += dependency('libusb-1.0')
