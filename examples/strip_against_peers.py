"""A strip footing against OpenGeoSys and NGSolve, each on a mesh of its own. See peers/README.md."""

from pathlib import Path

import geomech

PEERS = Path(__file__).parent / "peers"
FIELDS = {"displacement": "u", "excess_pressure": "p"}


def main(folder: Path) -> None:
    result = geomech.run(geomech.load(PEERS / "strip.toml"))
    print(f"{'reference':12} {'quantity':22} {'relative L2':>11} {'largest':>9}")
    # The columns of the CSV have our names, so it needs no pairs.
    for name, fields in (("ogs.pvd", FIELDS), ("ngsolve.pvd", FIELDS), ("ngsolve.csv", None)):
        comparison = geomech.compare_results(result, PEERS / name, fields, tolerance=0.02)
        comparison.save(folder / name.replace(".", "-"), report=name != "ngsolve.pvd")
        for quantity, found in comparison.items():
            print(f"{name:12} {quantity:22} {found.relative_l2:11.1e} {found.max_abs:9.2g} {found.unit}")


if __name__ == "__main__":
    main(Path("out/strip_against_peers"))
