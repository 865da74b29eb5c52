#!/usr/bin/env python3
"""Write the weights as a C array. Usage: embed.py WEIGHTS.bin OUTPUT.c"""

import struct
import sys
from pathlib import Path

source, target = map(Path, sys.argv[1:])
weights = [str(weight) for (weight,) in struct.iter_unpack("<h", source.read_bytes())]
rows = [",".join(weights[start : start + 32]) for start in range(0, len(weights), 32)]
lines = [
    '#include "model/weights.h"',
    f'_Static_assert(WEIGHT_COUNT == {len(weights)}, "the weights are for other layers");',
    "const int16_t burnish_model_weights[WEIGHT_COUNT] = {",
    ",\n".join(rows),
    "};\n",
]
target.write_text("\n".join(lines))
