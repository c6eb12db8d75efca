"""The fit against the reference posteriors and inlabru's published results. Their data are not in the repository."""

import numpy as np

import seacox
from bench.studies.exact_sampling import DATA, REFERENCES, real_case


def table(name, **options):
    return np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1, **options)


def against_reference(name, method):
    arguments, case = real_case(name)
    model = seacox.fit(*arguments, field=seacox.Matern(case["range_km"], case["sigma"]), method=method)
    points, mean, sd, log_mean, log_sd, _ = table(f"reference/{name}").T
    rate = model.rate(points)
    print(
        f"{name}, {method}: total {model.total.mean / case['total_per_hour_mean'] - 1:+.2%}, "
        f"its sd {model.total.sd / case['total_per_hour_sd'] - 1:+.1%}, "
        f"log mean {np.abs((rate.log_mean - log_mean) / log_sd).max():.3f} sd, "
        f"log sd {np.abs(rate.log_sd / log_sd - 1).max():.1%}, "
        f"mean rate {np.abs(rate.mean - mean).sum() / mean.sum():.2%}, "
        f"rate sd up to {(rate.sd / sd).max():.2f} times"
    )


def against_inlabru():
    field = seacox.Matern(range_prior=(150, 0.75), sigma_prior=(0.1, 0.75))
    print("poisson2_1d:", seacox.fit(table("patterns/poisson2_1d"), seacox.Line(55), 1, field=field).total)
    nests, boundary, nodes = (table(f"patterns/gorillas_{part}") for part in ("nests", "boundary", "mesh_nodes"))
    field = seacox.Matern(range_prior=(5, 0.01), sigma_prior=(0.1, 0.01))
    for mesh, region in {
        "inlabru's mesh": seacox.Region.from_mesh(
            nodes, table("patterns/gorillas_mesh_triangles", dtype=int), boundary
        ),
        "our mesh": seacox.Region(boundary, 0.1),
    }.items():
        model = seacox.fit(nests, region, 1, field=field)
        print(f"gorillas, {mesh}: {model.total}, range {model.range.mean:.2f}, sigma {model.sigma.mean:.2f}")


if __name__ == "__main__":
    for method in ("variational", "laplace"):
        for reference in REFERENCES:
            against_reference(reference, method)
    against_inlabru()
