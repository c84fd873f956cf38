"""The strip and pad footings in NGSolve: Taylor-Hood Q2/Q1, backward Euler, factored once.

    pip install ngsolve
    python run_ngsolve.py strip NX NY | pad N  [--solver NAME] [--threads N] [--save FOLDER]

Units are kPa, m and days. Prints one line of JSON. --solver pardiso needs `pip install mkl`.
"""

import time

START = time.perf_counter()  # the time printed includes the imports
# ruff: noqa: E402

import argparse
import json
import os
import resource
from contextlib import chdir
from itertools import pairwise
from pathlib import Path

import ngsolve as ng
from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh

E, NU, K, GAMMA_W, LOAD, WIDTH, DT = 1e4, 0.3, 1e-3, 10.0, 100.0, 2.0, 2.0
MU, LAM = E / (2 * (1 + NU)), E * NU / ((1 + NU) * (1 - 2 * NU))


def arguments():
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("case", choices=["strip", "pad"])
    cli.add_argument("n", type=int, nargs="+")
    cli.add_argument("--solver", default="sparsecholesky")
    cli.add_argument("--threads", type=int, default=os.cpu_count())
    cli.add_argument("--save", type=Path, help="write ngsolve.pvd (fields) and ngsolve.csv (curves) there")
    args = cli.parse_args()
    strip = args.case == "strip"
    size, args.n, args.times = (
        ((20, 10), args.n, (10, 50, 100)) if strip else ((10,) * 3, args.n * 3, (10, 40))
    )
    if len(args.n) != len(size) or any(m * WIDTH % s for s, m in zip(size, args.n, strict=True)):
        cli.error("give NX NY (strip) or N (pad) such that the load edge and the probe fall on nodes")
    return args


def ground(n):
    """The mesh, its supports, and a function that is 1 under the footing."""
    across = ng.IfPos(WIDTH - ng.x, 1, 0)
    if len(n) == 2:
        mesh = MakeStructured2DMesh(quads=True, nx=n[0], ny=n[1], mapping=lambda x, y: (20 * x, 10 * y - 10))
        return mesh, {"dirichletx": "left|right|bottom", "dirichlety": "bottom"}, across
    mesh = MakeStructured3DMesh(hexes=True, nx=n[0], mapping=lambda x, y, z: (10 * x, 10 * y, 10 * z - 10))
    fixed = {"dirichletx": "back|front|bottom", "dirichlety": "left|right|bottom", "dirichletz": "bottom"}
    return mesh, fixed, across * ng.IfPos(WIDTH - ng.y, 1, 0)


def assemble(space, footprint):
    """The matrix of a step, the one that carries the last step's volume strain, and the load."""
    (u, p), (v, q) = space.TnT()
    elastic = 2 * MU * ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v))) + LAM * ng.div(u) * ng.div(v)
    flow = DT * K / GAMMA_W * ng.grad(p) * ng.grad(q)
    # Symmetric and quasi-definite, so LDL^T needs no pivoting.
    step = ng.BilinearForm(space, symmetric=True)
    step += (elastic - p * ng.div(v) - q * ng.div(u) - flow).Compile() * ng.dx
    step.Assemble()
    solid, water = space.components
    history = ng.BilinearForm(-ng.div(solid.TrialFunction()) * water.TestFunction() * ng.dx).Assemble()
    load = ng.LinearForm(-LOAD * footprint * v[space.mesh.dim - 1] * ng.ds("top")).Assemble()
    return step, history, load


def march(space, inverse, history, load, args):
    """Settlement under the centre, and pore pressure 2 m below it, by day."""
    mesh, state, right = space.mesh, ng.GridFunction(space), load.vec.CreateVector()
    u, p = state.components
    right.data = load.vec
    if args.save:
        args.save.mkdir(parents=True, exist_ok=True)
        fields = ng.VTKOutput(mesh, [u, p], ["u", "p"], "ngsolve", subdivision=1, floatsize="single")
    curves = {}
    for day in range(round(DT), args.times[-1] + 1, round(DT)):
        right[space.Range(1)].data = history.mat * u.vec
        state.vec.data = inverse * right
        if args.save or day in args.times:
            curves[day] = -u(mesh(*[0] * mesh.dim))[mesh.dim - 1], p(mesh(*[0] * (mesh.dim - 1), -2))
        if args.save and day in args.times:
            with chdir(args.save):
                fields.Do(time=day)
    if args.save:
        rows = [f"{day},{settlement:.9g},{pressure:.9g}\n" for day, (settlement, pressure) in curves.items()]
        heading = "time [day],centre.settlement [m],below.excess_pressure [kPa]\n"
        (args.save / "ngsolve.csv").write_text(heading + "".join(rows))
    return curves


def main():
    args = arguments()
    marks = [time.perf_counter()]
    mesh, fixed, footprint = ground(args.n)
    marks.append(time.perf_counter())
    ng.SetNumThreads(args.threads)
    with ng.TaskManager():
        space = ng.VectorH1(mesh, order=2, **fixed) * ng.H1(mesh, order=1, dirichlet="top")
        step, history, load = assemble(space, footprint)
        marks.append(time.perf_counter())
        flags = {"ordering": "metis", "refinement": 0, "symmetric": True}
        tuning = {"flags": flags} if args.solver == "pardiso" else {}
        inverse = step.mat.Inverse(space.FreeDofs(), inverse=args.solver, **tuning)
        marks.append(time.perf_counter())
        curves = march(space, inverse, history, load, args)
        marks.append(time.perf_counter())
    phases = zip(("mesh", "assemble", "factor", "steps"), pairwise(marks), strict=True)
    figures = {
        "peer": "ngsolve",
        "case": args.case,
        "n": args.n,
        "element": "quad9" if mesh.dim == 2 else "hex27",
        "solver": args.solver,
        "threads": args.threads,
        "unknowns": space.ndof,
        "settlement_m": {day: curves[day][0] for day in args.times},
        "pore_pressure_kPa": {day: curves[day][1] for day in args.times},
        "seconds": round(time.perf_counter() - START, 2),
        "phases": {name: round(end - start, 2) for name, (start, end) in phases},
        "peak_MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
