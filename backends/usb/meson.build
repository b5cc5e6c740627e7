backend_sources += files('bus.c', 'channel.c', 'command.c', 'transfers.c')
backend_dependencies += libusb
