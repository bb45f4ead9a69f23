#!/usr/bin/env bash
# The example fin against fin theory, which leaves out the resistance across the fin: a quarter of its Biot number, 1.25e-3.
# shellcheck source=test/support/script.sh
. test/support/script.sh
fin=("$BUILD/examples/fin" -dm_hexforest_filename "$scratch/fin.msh" -dm_hexforest_degree 3)
check "Gmsh meshes the fin" gmsh -3 -order 4 examples/fin.geo -o "$scratch/fin.msh"

# check_fin RANKS OPTION...
check_fin() {
  local efficiency textbook imbalance heat iterations
  check "fin ${*:2}" launch "$1" "${fin[@]}" "${@:2}"
  efficiency=$(number_after efficiency) textbook=$(number_after textbook)
  imbalance=$(number_after imbalance) heat=$(number_after base) iterations=$(number_after iterations)
  check_holds "it has the textbook's efficiency" "$efficiency < $textbook && $efficiency > $textbook * (1 - 1.25e-3 / 4)"
  check_holds "its fluxes sum to zero, after few iterations" "$imbalance < 1e-7 * $heat && $iterations <= 12"
}

check_fin 2 -dm_refine 1
check "fin runs unrefined" "${fin[@]}"
check_holds "without a grade, the efficiency is tanh(1)" "($(number_after textbook) - 0.761594)^2 < 1e-12"
check_fin 1 -fin_grade 1
check_fin 1 -mat_type sumfacsip
check_fin 1 -mat_type sumfachdg -pc_type hdgpamg
