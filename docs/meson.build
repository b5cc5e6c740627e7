man_page = find_program('../scripts/man-page')

foreach page : [
  ['dmdd.md', 'dmdd', '8', 'serve patterns to micromirror devices'],
  ['configuration.md', 'dmdd.conf', '5', 'the configuration of dmdd'],
  ['dmdctl.md', 'dmdctl', '1', 'show patterns on micromirror devices'],
]
  custom_target(input: page[0], output: page[1] + '.' + page[2], capture: true,
                command: [man_page, '@INPUT@', page[1], page[2], page[3]],
                install: true, install_dir: get_option('mandir') / 'man' + page[2])
endforeach

install_subdir('.', install_dir: get_option('datadir') / 'doc/dmdd/manual', exclude_files: 'meson.build')
