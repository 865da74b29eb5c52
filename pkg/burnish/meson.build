add_languages('cython', native: false)

py.install_sources('__init__.py', '__main__.py', 'napari.yaml', 'py.typed', 'xarray.py', subdir: 'burnish')
py.install_sources('_kernels/__init__.py', '_kernels/native.pyi', subdir: 'burnish/_kernels')
folders = [
  '_arrays',
  '_cli',
  '_damage',
  '_deblur',
  '_denoise',
  '_documents',
  '_files',
  '_holes',
  '_inverse',
  '_measure',
  '_napari',
  '_package',
  '_run',
  '_stripes',
  'methods',
]
caches = ['__pycache__']
foreach inner : ['_depth', 'multiquadratic', 'ordering', 'psf', 'tiff']
  caches += inner / '__pycache__'
endforeach
foreach folder : folders
  install_subdir(
    folder,
    install_dir: py.get_install_dir() / 'burnish',
    exclude_directories: caches,
    install_tag: 'python-runtime',
  )
endforeach

# With the static library, these let C and Cython build against the wheel.
py.install_sources('capi.pxd', subdir: 'burnish')
py.install_sources(header, subdir: 'burnish/include')
configure_file(
  input: 'burnish.pc.in',
  output: 'burnish.pc',
  configuration: {
    'version': meson.project_version(),
    'system_libraries': host_machine.system() == 'windows' ? '' : '-lm -pthread',
  },
  install: true,
  install_dir: py.get_install_dir() / 'burnish/lib/pkgconfig',
)

py.extension_module(
  'native',
  '_kernels/native.pyx',
  cython_args: ['-I', meson.current_source_dir() / '..'],
  dependencies: burnish_private_dep,
  limited_api: '3.11',
  # The C that Cython generates is not ours to keep free of warnings.
  override_options: ['werror=false', 'warning_level=1', 'optimization=1'],
  subdir: 'burnish/_kernels',
  install: true,
)
