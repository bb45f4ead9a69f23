/* Checks that the drop-in supports the mesh and the field of a DM, and says what to do if it does not. */
#include "dm/plex/mesh.h"
#include "tuning.h"
#include <petscfv.h>

/* These checks may fail on some ranks alone. PlexCheck() raises their errors on all. */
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
  PetscInt dim, embedding, first, end;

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
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a closure, PETSc would mix the values of several points, or turn the components of one. */
static PetscErrorCode CheckClosures(DM dm)
{
  PetscSection anchors;
  PetscInt     anchored = 0;
  PetscBool    transformed;

  PetscFunctionBegin;
  PetscCall(DMPlexGetAnchors(dm, &anchors, NULL));
  if (anchors) PetscCall(PetscSectionGetStorageSize(anchors, &anchored));
  REQUIRE(!anchored, "MATSUMFAC takes hanging nodes from a DMHEXFOREST, not from a DMPLEX" PLEX_REMEDY);
  PetscCall(DMHasBasisTransform(dm, &transformed));
  REQUIRE(!transformed, "MATSUMFAC takes no basis transform" PLEX_REMEDY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSingleFE(DM dm)
{
  PetscObject  discretization = NULL;
  PetscClassId classid        = 0;
  PetscInt     fields;

  PetscFunctionBegin;
  PetscCall(DMGetNumFields(dm, &fields));
  REQUIRE(fields <= 1, "MATSUMFAC takes a single field, and this DM has several fields (%" PetscInt_FMT ")" PLEX_REMEDY, fields);
  if (fields == 1) PetscCall(DMGetField(dm, 0, NULL, &discretization));
  if (discretization) PetscCall(PetscObjectGetClassId(discretization, &classid));
  REQUIRE(!discretization || classid != PETSCFV_CLASSID, "MATSUMFAC takes no finite volumes" PLEX_REMEDY);
  REQUIRE(discretization && classid == PETSCFE_CLASSID,
          "MATSUMFAC needs a PetscFE and pointwise functions, so it cannot take a hand-written Jacobian on a DM without them" PLEX_REMEDY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckElement(PetscFE fe, const PlexElement *element)
{
  const bool      nodal          = element->place != NULL;
  const bool      hasNodesAtEnds = element->nodes.n > 1 && fabs(element->nodes.x[0]) < SUMFAC_REFERENCE_ROUNDOFF;
  const PetscInt *dofsByDimension;
  bool            sharesVertices;

  PetscFunctionBegin;
  PetscCall(PetscFEGetNumDof(fe, &dofsByDimension));
  sharesVertices = dofsByDimension[0] == element->components;
  REQUIRE(nodal && hasNodesAtEnds && sharesVertices,
          "MATSUMFAC needs a continuous tensor-product Lagrange element, and this one is discontinuous or has other polynomials" PLEX_REMEDY);
  REQUIRE(element->components <= SUMFAC_MAX_COMPONENTS, "MATSUMFAC takes at most %d components" PLEX_REMEDY, SUMFAC_MAX_COMPONENTS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRegions(DM dm, PetscFE fe)
{
  PetscInt regions;

  PetscFunctionBegin;
  PetscCall(DMGetNumDS(dm, &regions));
  for (PetscInt r = 0; r < regions; r++) {
    PetscObject discretization;
    PetscInt    fields;
    PetscDS     ds;

    PetscCall(SumFacGetRegion(dm, r, NULL, &ds));
    PetscCall(PetscDSGetNumFields(ds, &fields));
    if (fields == 0) continue;
    PetscCall(PetscDSGetDiscretization(ds, 0, &discretization));
    REQUIRE(fields == 1 && discretization == (PetscObject)fe, "MATSUMFAC needs the same PetscFE in all regions" PLEX_REMEDY);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMesh(DM dm)
{
  PetscFunctionBegin;
  PetscCall(CheckCells(dm));
  PetscCall(CheckClosures(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckField(DM dm)
{
  const PlexElement *element;
  const PlexRule    *rule;
  PetscFE            fe;

  PetscFunctionBegin;
  PetscCall(CheckSingleFE(dm));
  PetscCall(PlexGetFE(dm, &fe, &element, &rule));
  PetscCall(CheckElement(fe, element));
  PetscCall(CheckRegions(dm, fe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCheck(DM dm)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  const char    *type;
  PetscBool      isPlex;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetType((PetscObject)dm, &type));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMPLEX, &isPlex));
  PetscCheck(isPlex, comm, PETSC_ERR_SUP, "A matrix-free Jacobian of pointwise functions needs a DMPLEX, not a DM of type %s" PLEX_REMEDY,
             type ? type : "(none)");
  SumFacCallAgreed(comm, CheckMesh(dm));
  SumFacCallAgreed(comm, CheckField(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
