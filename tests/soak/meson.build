shared_module('heap-gauge', 'heap_gauge.c', include_directories: root, dependencies: threads)
