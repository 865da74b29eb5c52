add_languages('cython', native: false)

python_sources = files(
  '__init__.py',
  '__main__.py',
  '_arrays.py',
  '_c_library.py',
  '_checks.py',
  '_chunks.py',
  '_cli/__init__.py',
  '_cli/actions.py',
  '_cli/arguments.py',
  '_cli/batch.py',
  '_cli/main.py',
  '_cli/restoring.py',
  '_deblur.py',
  '_denoise.py',
  '_files/__init__.py',
  '_files/atomic.py',
  '_files/netpbm.py',
  '_files/picture.py',
  '_files/pillow.py',
  '_files/reading.py',
  '_files/table.py',
  '_files/tiff.py',
  '_files/tiff_exif.py',
  '_files/writing.py',
  '_gaps.py',
  '_inpaint.py',
  '_kernels/__init__.py',
  '_linear.py',
  '_noise/__init__.py',
  '_noise/clipping.py',
  '_noise/description.py',
  '_noise/estimate.py',
  '_noise/impulses.py',
  '_noise/photons.py',
  '_noise/spectrum.py',
  '_noise/survey.py',
  '_noise/white.py',
  '_operators.py',
  '_pipeline.py',
  '_psf.py',
  '_recipes.py',
  '_remedies.py',
  'methods/__init__.py',
  'methods/_base.py',
  'methods/_inverse.py',
  'methods/_leveling.py',
  'methods/_own_operator.py',
  'methods/_photons.py',
  'methods/_scaling.py',
  'methods/_splitting.py',
  'methods/_tones.py',
  'methods/_whitening.py',
  'methods/diffusivity.py',
  'methods/edge_potential.py',
  'methods/impulse.py',
  'methods/multiquadratic.py',
  'methods/non_local.py',
  'methods/ordering.py',
  'methods/tour.py',
  'py.typed',
)
py.install_sources(python_sources, subdir: 'burnish', preserve_path: true)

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

foreach name : ['core', 'diffusivity', 'impulse', 'multiquadratic', 'non_local', 'ordering']
  py.extension_module(
    name,
    '_kernels' / name + '.pyx',
    cython_args: ['-I', meson.current_source_dir() / '..'],
    dependencies: burnish_private_dep,
    limited_api: '3.11',
    # The C that Cython generates is not ours to keep free of warnings.
    override_options: ['werror=false', 'warning_level=1', 'optimization=2'],
    subdir: 'burnish/_kernels',
    install: true,
  )
  py.install_sources('_kernels' / name + '.pyi', subdir: 'burnish/_kernels')
endforeach
