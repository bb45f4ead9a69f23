#!/usr/bin/env bash
# The adaptive slit (unknowns at an error of 1e-5, iterations, speed of the product), and the set-up of large base meshes.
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

printf '\nBase meshes from Gmsh, degree 2\n  cells  set-up, s  per cell, us  memory, MB  per cell, kB (beyond one cell)\n'
for layers in 0 10 100; do
  cat >"$scratch/bar.geo" <<EOF
Point(1) = {0, 0, 0};
a[] = Extrude {1, 0, 0} { Point{1}; Layers{$((layers ? 25 : 1))}; };
b[] = Extrude {0, 1.6, 0} { Curve{a[1]}; Layers{$((layers ? 40 : 1))}; Recombine; };
Extrude {0, 0, $((layers + 1)) / 25} { Surface{b[1]}; Layers{$((layers ? layers : 1))}; Recombine; }
EOF
  gmsh -3 "$scratch/bar.geo" -o "$scratch/bar.msh" >/dev/null
  poisson "base$layers" -problem sine -dm_hexforest_filename "$scratch/bar.msh" -memory_view
done
"$PYTHON" - "$scratch" <<'EOF'
import json, re, sys
runs = [json.load(open(f"{sys.argv[1]}/base{layers}.json")) for layers in (0, 10, 100)]
memory = [float(re.search(r"Maximum.*process memory: +total (\S+)", open(f"{sys.argv[1]}/base{layers}.log").read())[1]) for layers in (0, 10, 100)]
for r, m in zip(runs[1:], memory[1:]):
    print(f"{r['cells']:7} {r['setup_s']:10.3f} {1e6 * r['setup_s'] / r['cells']:13.1f} {1e-6 * m:11.0f} {1e-3 * (m - memory[0]) / r['cells']:13.2f}")
EOF
