backend_sources += files('video.c')
backend_flags += '-DWITH_VIDEO'
