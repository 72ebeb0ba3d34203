"""Draws the pictures of concepts.md, tutorial.md and maps.md: python docs/pictures.py"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import gensym
from gensym.testing import convergence_study, franke, grid


def panels(count: int) -> list[Axes]:
    figure = Figure((3.8 * count + 1.2 * (count == 1), 2.9), layout="constrained")
    axes = list(figure.subplots(1, count, squeeze=False)[0])
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def save(axes: list[Axes], name: str) -> None:
    for ax in axes:
        if ax.lines:
            ax.legend(frameon=False, fontsize="small")
        if ax.get_xscale() == "log":
            spacings = ax.lines[0].get_xdata()
            ax.set_xticks(spacings, [f"1/{1 / h:.0f}" for h in spacings])
            ax.minorticks_off()
    axes[0].figure.savefig(Path(__file__).parent / "images" / f"{name}.png", dpi=96)


def orders() -> None:
    shapes, errors = axes = panels(2)
    x = np.linspace(-3, 3, 301)
    shapes.axhline(0, color="0.8", linewidth=0.8)
    for order in (2, 4, 6):
        k = gensym.derive("gaussian", dim=1, order=order)
        shapes.plot(x, k(x), label=f"order {order}")
        study = convergence_study(gensym.AMLS(k, D=4), np.exp, sizes=(9, 17, 33, 65))
        errors.loglog(study.h, study.errors, "o-", label=f"slope {study.orders[-1]:.1f}")
    shapes.set(title="Generating functions of the Gaussian", xlabel="x", ylabel="Ψ")
    errors.set(title="AMLS with each of them", xlabel="spacing h", ylabel="largest error")
    save(axes, "orders")


def saturation() -> None:
    (ax,) = axes = panels(1)
    k = gensym.derive("gaussian", dim=1, order=4)
    report = gensym.verify(k)
    for D in (1, 1.5, 2):
        sizes = [2**n + 1 for n in range(4, 11)]
        solver, inside = gensym.AMLS(k, D=D), np.linspace(0.3, 0.7, 2001)
        study = convergence_study(solver, lambda x: np.cos(8 * x), sizes=sizes, targets=inside)
        (line,) = ax.loglog(study.h, study.errors, "o-", label=f"D = {D}")
        ax.axhline(report.saturation(D), color=line.get_color(), linestyle=":")
    ax.set(xlabel="spacing h", ylabel="largest error")
    save(axes, "saturation")


def definiteness() -> None:
    shapes, transforms = axes = panels(2)
    r, t = np.linspace(0, 1, 201), np.linspace(8, 30, 301)
    transforms.axhline(0, color="0.8", linewidth=0.8)
    for name in ("wendland_c2", "cubic_spline"):
        k = gensym.derive(name, dim=3)
        label = f"{name}: {gensym.verify(k).spd.status}"
        shapes.plot(r, k(r * k.support) * k.support**3, label=name)
        transforms.plot(t, k.fourier(t / k.support), label=label)
    shapes.set(title="Two kernels in 3-D", xlabel="r / support", ylabel="Ψ")
    transforms.set(title="Their transforms", xlabel="t × support", ylim=(-0.002, 0.008))
    save(axes, "definiteness")


def iteration() -> None:
    (ax,) = axes = panels(1)
    sites, x = np.linspace(0, 1, 11), np.linspace(0, 1, 301)
    values = np.sin(7 * sites) + np.random.default_rng(3).normal(0, 0.25, 11)
    k = gensym.derive("gaussian", dim=1)
    plain = {"D": 2, "normalize": False}
    first = gensym.AMLS(k, boundary="none", **plain).fit(sites, values)
    ax.plot(x, first.predict(x), label="AMLS: one sum")
    ax.plot(
        x,
        gensym.IAMLS(k, iterations=3, **plain).fit(sites, values).predict(x),
        label="3 iterations",
    )
    limit = gensym.RBF(k, scale=first.scale_, degree=-1).fit(sites, values)
    ax.plot(x, limit.predict(x), label="RBF: their limit")
    ax.plot(sites, values, "k.", markersize=8, label="data")
    ax.set(xlabel="x")
    save(axes, "iteration")


def tutorial() -> None:
    (ax,) = axes = panels(1)
    k = gensym.derive("(1 + r^4/4) exp(-r^2)", dim=2, order=4)
    convergence_study(gensym.AMLS(k), lambda X: np.sin(3 * X[:, 0]) * np.exp(X[:, 1]), dim=2).plot(
        ax
    )
    save(axes, "tutorial")


def survey() -> None:
    axes = panels(2)
    line = np.arange(400) % 8
    sites = np.column_stack([line / 7, np.linspace(0, 1, 400)])
    sigma = np.where(line % 2, 0.01, 0.03)
    measured = franke(sites) + np.random.default_rng(0).normal(0, sigma)
    model = gensym.fit(sites, measured, sample_weight=sigma**-2)
    fields = model.predict(grid(120, 2), return_std=True)
    for ax, field, title in zip(axes, fields, ("values", "std"), strict=True):
        image = ax.imshow(field.reshape(120, 120).T, origin="lower", extent=(0, 1, 0, 1))
        ax.figure.colorbar(image, ax=ax)
        ax.set_title(title)
    axes[0].scatter(*sites.T, s=1.5, color="white")
    save(axes, "survey")


if __name__ == "__main__":
    for draw in (orders, saturation, definiteness, iteration, tutorial, survey):
        draw()
