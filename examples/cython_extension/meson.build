# With burnish, Cython, meson and ninja installed:
#
#   meson setup build --pkg-config-path "$(burnish config --pkgconfigdir)"
#   meson compile -C build
project('steps', 'c', 'cython')

py = import('python').find_installation()
py.extension_module('steps', 'steps.pyx', dependencies: dependency('burnish'))
