cmocka = dependency('cmocka')

subdir('emulators')
subdir('unit')
