cmocka = dependency('cmocka')

subdir('emulators')
subdir('unit')
subdir('bench')
