#!/usr/bin/env bash
# PETSc's tutorials with several fields go matrix-free by options alone, and give the solutions and the errors of their assembled selves.
# shellcheck source=test/support/script.sh
. test/support/script.sh
# shellcheck source=test/support/tutorials.sh
. test/support/tutorials.sh
if [ -z "$tutorials" ]; then
  echo "SKIPPED the sources of PETSc's tutorials are not installed"
  exit
fi
CFLAGS+=" -O0" # they take longer to optimize than to run
for tutorial in snes/ex{23,62,69,71} ts/ex53; do check "$tutorial compiles" build_tutorial "$tutorial"; done

# run NAME RANKS PROGRAM OPTION...: keeps the output, and each solution.
run() {
  rm -f "$scratch/$1.vec"
  launch "$2" "$scratch/$3" -dm_plex_simplex 0 -petscpartitioner_type simple -snes_error_if_not_converged -ksp_error_if_not_converged \
    -snes_view_solution "binary:$scratch/$1.vec::append" -ksp_view "${@:4}" >"$scratch/$1.log" || { cat "$scratch/$1.log" && false; }
}

# run_both RANKS PROGRAM OPTION...: the assembled run gets the options in `theirs` as well, and the matrix-free one those in `ours`.
run_both() {
  run theirs "$@" "${theirs[@]}" && run ours "$@" "${load[@]}" -dm_mat_type sumfac "${ours[@]}" && grep -q 'type: sumfac' "$scratch/ours.log"
}

solutions_agree() {
  run_both "$@" && "$PYTHON" test/support/distance.py "$scratch"/{ours,theirs}.vec
}

# check_solution TEXT RANKS PROGRAM OPTION...
check_solution() {
  check "$1" solutions_agree "${@:2}" && check_holds "its solution is the assembled one" "$(number_after distance) < 1e-7"
}

# The errors of each field on two meshes are printed with six digits, and must agree in five.
errors_agree() {
  local name
  run_both "$@" -convest_num_refine 1 -convest_monitor || return
  for name in ours theirs; do sed -n 's/.*L_2 Error: \[\(.*\)\]/\1/p' "$scratch/$name.log" | tr -d ' ' | tr , '\n' >"$scratch/$name.errors"; done
  paste "$scratch"/{ours,theirs}.errors | awk '{ print } NF != 2 || !(($1 / $2 - 1)^2 < 4e-10) { bad = 1 } END { exit bad || NR < 4 }'
}

ours=() theirs=()
check_solution "ex23 has a field on half of the mesh" 1 ex23 -potential_petscspace_degree 2 -dm_plex_box_faces 3,4 -pc_type lu

schur=(-ksp_type fgmres -ksp_gmres_restart 100 -ksp_gmres_cgs_refinement_type refine_always -ksp_rtol 1e-11 -pc_type fieldsplit -pc_use_amat
  -pc_fieldsplit_diag_use_amat -pc_fieldsplit_off_diag_use_amat -pc_fieldsplit_type schur -pc_fieldsplit_schur_fact_type upper
  -fieldsplit_velocity_ksp_type preonly -fieldsplit_pressure_ksp_type preonly)
taylor_hood=(-vel_petscspace_degree 2 -pres_petscspace_degree 1)
complete=(-pres_petscspace_poly_tensor 0 -pres_petscdualspace_lagrange_continuity 0)
ours=(-fieldsplit_velocity_pc_type chebgmg) theirs=(-fieldsplit_velocity_pc_type redundant)
check_solution "ex71 has a basis transform and a boundary integral" 1 ex71 -dm_plex_separate_marker -dm_plex_box_faces 3,3 "${taylor_hood[@]}" \
  -alpha 0.3927 -u_0 0.125 "${schur[@]}" -fieldsplit_pressure_pc_type none
schur+=(-pc_fieldsplit_schur_precondition a11 -fieldsplit_pressure_pc_type jacobi)
check_solution "ex62 is Stokes flow in a closed cube" 3 ex62 -sol trig -dm_plex_dim 3 -dm_plex_box_faces 2,2,3 "${taylor_hood[@]}" "${schur[@]}"

ex69=(ex69 -dm_plex_separate_marker -dm_plex_box_faces "4,4" "${taylor_hood[@]}" "${schur[@]}" -snes_convergence_estimate)
check "ex69 reaches the errors of SolKx with Q2-Q1" errors_agree 1 "${ex69[@]}" -sol_type solkx -B 3
# The tutorial's preconditioner form has the viscosity of SolKx in either case, so the velocity needs a Krylov method of its own.
check "ex69 reaches the errors of SolCx with Q2-P1" errors_agree 1 "${ex69[@]}" -sol_type solcx -etaB 1e3 "${complete[@]}" \
  -fieldsplit_velocity_ksp_type cg -fieldsplit_velocity_ksp_rtol 1e-6

ours=(-ksp_type fgmres -ksp_gmres_restart 300 -ksp_gmres_cgs_refinement_type refine_always -ksp_rtol 1e-10 -pc_type fieldsplit
  -fieldsplit_displacement_pc_type chebgmg
  -fieldsplit_tracestrain_pc_type jacobi -fieldsplit_pressure_pc_type chebgmg)
theirs=(-pc_type lu)
ex53=(ex53 -dm_plex_separate_marker -displacement_petscspace_degree 2 -tracestrain_petscspace_degree 1 -pressure_petscspace_degree 1 -niter 100
  -ts_dt 1e-5 -dt_initial 1e-5 -ts_max_steps 2 -ts_convergence_estimate -ts_convergence_temporal 0)
check "ex53 reaches the errors of Terzaghi's problem" errors_agree 1 "${ex53[@]}" -sol_type terzaghi -dm_plex_box_faces 1,8 -dm_plex_box_upper 10,10
check "ex53 reaches the errors of Mandel's problem" errors_agree 1 "${ex53[@]}" -sol_type mandel -dm_plex_box_lower -0.5,-0.125 \
  -dm_plex_box_upper 0.5,0.125
