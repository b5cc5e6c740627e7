cmocka = dependency('cmocka')

if get_option('dlpc900').allowed()
  subdir('emulators')
endif
subdir('emulators/dlpc410')
subdir('unit')
subdir('bench')

executable('library_cases', 'system/library_cases.c', dependencies: [cmocka, dmdclient_dep, threads])
