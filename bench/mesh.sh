#!/usr/bin/env bash
# The adaptive slit: the unknowns at an error of 1e-5, the iterations, and the speed of the product beside that on a uniform mesh.
# RANKS sets the number of ranks, by default 1; STEPS the adaptive steps, by default 13.
set -eu
cd "$(dirname "$0")/.."
export BUILD=${BUILD:-build}
# shellcheck source=config/mpi.sh
. config/mpi.sh
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# poisson REPORT OPTION...
poisson() {
  launch "${RANKS:-1}" "$BUILD/examples/poisson" -report "$scratch/$1.json" "${@:2}" >"$scratch/$1.log"
}

for run in 'sumfac 5.3' 'sumfacsip 4.2'; do
  read -r type published <<<"$run"
  poisson slit -problem slit -dm_hexforest_degree 4 -mat_type "$type" -adapt_steps "${STEPS:-13}"
  poisson uniform -problem linear -dm_hexforest_degree 4 -mat_type "$type" -dm_hexforest_box_faces 5,5,5 -dm_refine 3
  "$PYTHON" - "$scratch" "$type" "$published" <<'EOF'
import json, math, sys
slit, uniform = ([json.loads(line) for line in open(f"{sys.argv[1]}/{name}.json")] for name in ("slit", "uniform"))
print(f"\nSlit, degree 4, {sys.argv[2]}\nstep  unknowns   L2 error  iterations  product, million unknowns/s")
for step, r in enumerate(slit):
    print(f"{step:4} {r['dofs']:9} {r['l2_error']:10.2e} {r['iterations']:11} {1e-6 * r['dofs'] / r['matmult_s']:8.0f}")
for a, b in zip(slit, slit[1:]):
    if a["l2_error"] > 1e-5 >= b["l2_error"]:
        dofs = a["dofs"] * (b["dofs"] / a["dofs"]) ** (math.log(a["l2_error"] / 1e-5) / math.log(a["l2_error"] / b["l2_error"]))
        print(f"error 1e-5, between two steps: {1e-6 * dofs:.2f} million unknowns; published {sys.argv[3]}")
print(f"iterations rise by {max(r['iterations'] for r in slit) - slit[0]['iterations']}")
pair = min(slit, key=lambda r: abs(r["dofs"] - uniform[0]["dofs"])), uniform[0]
speed = [1e-6 * r["dofs"] / r["matmult_s"] for r in pair]
print(f"product at {pair[0]['dofs']} unknowns: {speed[0]:.0f}; uniform at {pair[1]['dofs']}: {speed[1]:.0f}; ratio {speed[0] / speed[1]:.2f}")
EOF
done
