project(
  'burnish',
  'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'],
)

# A project that takes burnish as a subproject wants the C library alone.
with_python = get_option('python') and not meson.is_subproject()

subdir('csrc')

if with_python
  subdir('pkg/burnish')
endif

if get_option('tests')
  subdir('tests/c')
endif
