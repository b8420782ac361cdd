"""The picture in noise.md: three models before and after their filters."""

from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import seiscube as sc


def draw(folder: Path) -> None:
    cmp = sc.synthetic.cmp_gather(fold=25, ratio=0.7)
    hyperbolas = sc.synthetic.hyperbola_gather()
    shot = sc.synthetic.ground_roll_shot(aliased=True)
    rows = [
        (cmp, sc.adaptive_filter(cmp), "adaptive_filter"),
        (hyperbolas, sc.radial_tfpf(hyperbolas, velocity="auto"), "radial_tfpf"),
        (shot, sc.tf_mute(shot, velocities=(230, 500)), "tf_mute"),
    ]
    figure, axes = plt.subplots(3, 3, figsize=(9, 8), sharey="row", layout="constrained")
    for row, (model, after, name) in zip(axes, rows, strict=True):
        before = model.amplitude
        panels = {"Before": before, f"After {name}": after, "Removed": before - after}
        extent = (*model.offset.values[0, [0, -1]], *model.time.values[[-1, 0]])
        for ax, (title, panel) in zip(row, panels.items(), strict=True):
            ax.imshow(panel.values[0].T, "gray", vmin=-1, vmax=1, aspect="auto", extent=extent)
            ax.set_title(title)
        row[0].set_ylabel("Time (ms)")
    for ax in axes[-1]:
        ax.set_xlabel("Offset (m)")
    # Noise does not compress, so the picture is kept small and grey.
    path = folder / "noise.png"
    figure.savefig(path, dpi=85)
    plt.close(figure)
    Image.open(path).convert("L").quantize(32).save(path, optimize=True)
