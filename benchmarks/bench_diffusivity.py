"""Hsieh, Shao and Yang's tables."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np

import burnish
from protocol import Images, gaussian, snr, table

_paper = partial(burnish.AdaptiveDiffusivity, penalty=5 / 255, stop_rule="paper", tolerance=1e-6)

# sigma, lambda, then the SNR and the iterations of TV and of (1, 2).
_TABLE_1 = [
    (15, 0.085, 17.80, 13, 17.82, 14),
    (15, 0.070, 17.55, 14, 17.73, 14),
    (15, 0.055, 16.95, 16, 17.27, 15),
    (15, 0.040, 15.85, 19, 16.24, 17),
    (15, 0.025, 14.14, 25, 14.46, 23),
    (20, 0.060, 16.50, 15, 16.53, 16),
    (20, 0.050, 16.28, 17, 16.44, 17),
    (20, 0.040, 15.66, 19, 15.93, 18),
    (20, 0.030, 14.71, 23, 15.02, 21),
    (20, 0.020, 13.29, 29, 13.61, 26),
    (25, 0.045, 15.55, 17, 15.60, 18),
    (25, 0.040, 15.37, 19, 15.50, 19),
    (25, 0.035, 15.09, 20, 15.29, 20),
    (25, 0.030, 14.61, 23, 14.86, 21),
    (25, 0.025, 14.07, 26, 14.34, 24),
]

# sigma, p, q and the SNR. The paper tunes lambda for each.
_TABLE_2 = {
    "checkerboard": [
        *[(15, 1, 1, 31.28), (15, 0.6, 1, 37.32), (15, 0.6, 2, 36.80), (15, 0.4, 1, 37.08)],
        *[(15, 0.4, 2, 36.62), (20, 1, 1, 29.27), (20, 0.6, 1, 35.20), (25, 1, 1, 27.86)],
        (25, 0.6, 1, 33.39),
    ],
    "shepp_logan": [
        *[(15, 1, 1, 26.26), (15, 0.6, 1, 31.96), (15, 0.6, 2, 31.46), (15, 0.4, 1, 32.85)],
        *[(15, 0.4, 2, 32.45), (20, 1, 1, 24.40), (20, 0.4, 1, 29.54), (25, 1, 1, 22.98)],
        (25, 0.4, 1, 27.88),
    ],
}


def table_1(images: Images) -> None:
    lena, rows = images.named("set12/08"), []
    for sigma, fidelity, *published in _TABLE_1:
        row = [sigma, fidelity]
        for q, (score, steps) in enumerate([published[:2], published[2:]], start=1):
            result = _paper(1, q, fidelity).solve(gaussian(lena, sigma))
            row += [
                f"{snr(lena, result.image):.2f} ({result.iterations})",
                f"{score:.2f} ({steps})",
            ]
        rows.append(row)
    header = ("Sigma", "Fidelity", "TV", "Paper", "(1, 2)", "Paper")
    table("Table 1, Lena: SNR (iterations)", header, rows)


def table_2(images: Images) -> None:
    pictures = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "pictures.py"))
    rows = []
    for name, entries in _TABLE_2.items():
        clean = pictures[name]()
        for sigma, p, q, published in entries:
            noisy = gaussian(clean, sigma)
            fidelities = np.geomspace(0.4, 1.1, 16) / sigma ** (2 - p)
            score, fidelity = max((snr(clean, _paper(p, q, f)(noisy)), f) for f in fidelities)
            rows.append((name, sigma, f"({p}, {q})", fidelity, score, published))
    table("Table 2: SNR", ("Image", "Sigma", "(p, q)", "Fidelity", "burnish", "Paper"), rows)


def examples(images: Images) -> None:
    lena = images.named("set12/08")
    cases = [
        ("Remark 5.1, clean guide", _paper(1, 2, 0.085), lena, "19.07 (10)"),
        ("Example 5.3, p(D)", _paper("curvature", 2, 0.45), None, "17.02 (21)"),
        ("Example 5.3, (0.6, 2)", _paper(0.6, 2, 0.015, penalty=0.5 / 255), None, "17.13 (21)"),
    ]
    rows = []
    for name, method, guide, published in cases:
        result = method.solve(gaussian(lena, 15), 15, guide=guide)
        rows.append((name, f"{snr(lena, result.image):.2f} ({result.iterations})", published))
    table("Other controllers, Lena: SNR (iterations)", ("Case", "burnish", "Paper"), rows)


TABLES = [table_1, table_2, examples]
