/* What the drop-in refuses. */
#include "dm/plex/mesh.h"
#include <petsc/private/petscimpl.h>

#define REQUIRE(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_SUP, __VA_ARGS__)

PetscErrorCode PlexGetFE(DM dm, PetscFE *fe, const PlexElement **element, const PlexRule **rule)
{
  PetscQuadrature quadrature;
  PetscInt        dim;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMGetField(dm, 0, NULL, (PetscObject *)fe));
  PetscCall(PlexGetElement((PetscObject)*fe, (int)dim, element));
  PetscCall(PetscFEGetQuadrature(*fe, &quadrature));
  PetscCall(PlexGetRule(quadrature, rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCells(DM dm)
{
  PetscSection anchors;
  PetscInt     dim, embedding, first, end, anchored = 0;
  PetscBool    transformed;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMGetCoordinateDim(dm, &embedding));
  REQUIRE(dim == 2 || dim == 3, "MATSUMFAC needs a mesh of two or three dimensions, not %" PetscInt_FMT PLEX_REMEDY, dim);
  REQUIRE(embedding == dim, "MATSUMFAC takes no surface meshes" PLEX_REMEDY);
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  for (PetscInt c = first; c < end; c++) {
    DMPolytopeType type;

    PetscCall(DMPlexGetCellType(dm, c, &type));
    REQUIRE(type != DM_POLYTOPE_FV_GHOST, "MATSUMFAC takes no finite volumes and their ghost cells" PLEX_REMEDY);
    REQUIRE(type == DM_POLYTOPE_QUADRILATERAL || type == DM_POLYTOPE_HEXAHEDRON,
            "MATSUMFAC needs quadrilaterals or hexahedra, not simplices or prisms, and this mesh has a cell of type %s" PLEX_REMEDY,
            DMPolytopeTypes[type]);
  }
  PetscCall(DMPlexGetAnchors(dm, &anchors, NULL));
  if (anchors) PetscCall(PetscSectionGetStorageSize(anchors, &anchored));
  REQUIRE(!anchored, "MATSUMFAC takes hanging nodes from a DMHEXFOREST, not from a DMPLEX" PLEX_REMEDY);
  PetscCall(DMHasBasisTransform(dm, &transformed));
  REQUIRE(!transformed, "MATSUMFAC takes no basis transform" PLEX_REMEDY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckField(DM dm)
{
  const PlexElement *element;
  const PlexRule    *rule;
  const PetscInt    *perDimension;
  PetscObject        discretization = NULL;
  PetscInt           fields, regions;
  PetscFE            fe;

  PetscFunctionBegin;
  PetscCall(DMGetNumFields(dm, &fields));
  REQUIRE(fields <= 1, "MATSUMFAC takes a single field, and this DM has several fields (%" PetscInt_FMT ")" PLEX_REMEDY, fields);
  if (fields) PetscCall(DMGetField(dm, 0, NULL, &discretization));
  REQUIRE(!discretization || discretization->classid != PETSCFV_CLASSID, "MATSUMFAC takes no finite volumes" PLEX_REMEDY);
  REQUIRE(discretization && discretization->classid == PETSCFE_CLASSID,
          "MATSUMFAC needs a PetscFE and pointwise functions, so it cannot take a hand-written Jacobian on a DM without them" PLEX_REMEDY);
  PetscCall(PlexGetFE(dm, &fe, &element, &rule));
  PetscCall(PetscFEGetNumDof(fe, &perDimension));
  REQUIRE(element->place && perDimension[0] == element->components && element->nodes.n > 1 && fabs(element->nodes.x[0]) < 1e-12,
          "MATSUMFAC needs a continuous tensor-product Lagrange element, and this one is discontinuous or has other polynomials" PLEX_REMEDY);
  REQUIRE(element->components <= SUMFAC_MAX_COMPONENTS, "MATSUMFAC takes at most %d components" PLEX_REMEDY, SUMFAC_MAX_COMPONENTS);
  PetscCall(DMGetNumDS(dm, &regions));
  for (PetscInt r = 0; r < regions; r++) {
    PetscObject own = NULL;
    PetscDS     ds;

    PetscCall(SumFacGetRegion(dm, r, NULL, &ds));
    PetscCall(PetscDSGetNumFields(ds, &fields));
    if (fields) PetscCall(PetscDSGetDiscretization(ds, 0, &own));
    REQUIRE(!fields || (fields == 1 && own == discretization), "MATSUMFAC needs the same PetscFE in all regions" PLEX_REMEDY);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCheck(DM dm)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscBool      plex;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMPLEX, &plex));
  PetscCheck(plex, comm, PETSC_ERR_SUP, "A matrix-free Jacobian of pointwise functions needs a DMPLEX, not a DM of type %s" PLEX_REMEDY,
             ((PetscObject)dm)->type_name);
  SumFacCallAgreed(comm, CheckCells(dm));
  SumFacCallAgreed(comm, CheckField(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
