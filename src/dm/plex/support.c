/* Checks that the drop-in supports the mesh and the fields of a DM, and says what to do if it does not. */
#include "dm/plex/mesh.h"
#include "tuning.h"
#include <petsc/private/dmimpl.h>
#include <petscfv.h>

/* These checks may fail on some ranks alone. PlexCheck() raises their errors on all. */
#define REQUIRE(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_SUP, __VA_ARGS__)

PetscErrorCode PlexGetFE(DM dm, PetscInt field, PetscFE *fe, const PlexElement **element, const PlexRule **rule)
{
  PetscQuadrature quadrature;
  PetscInt        dim;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMGetField(dm, field, NULL, (PetscObject *)fe));
  PetscCall(PlexGetElement((PetscObject)*fe, (int)dim, element));
  PetscCall(PetscFEGetQuadrature(*fe, &quadrature));
  PetscCall(PlexGetRule(quadrature, rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PetscDS that comes without a list has the first fields of its DM. */
PetscErrorCode PlexGetFieldOfRegion(DM dm, PetscInt region, PetscInt fieldOfDS, PetscInt *field)
{
  const IS        list   = dm->probs[region].fields;
  PetscInt        listed = 0;
  const PetscInt *number;

  PetscFunctionBegin;
  *field = fieldOfDS;
  if (list) PetscCall(ISGetLocalSize(list, &listed));
  if (fieldOfDS >= listed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISGetIndices(list, &number));
  *field = number[fieldOfDS];
  PetscCall(ISRestoreIndices(list, &number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCells(DM dm)
{
  PetscInt dim, embedding, first, end, suitable;
  DMLabel  types;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMGetCoordinateDim(dm, &embedding));
  REQUIRE(dim == 2 || dim == 3, "MATSUMFAC needs a mesh of two or three dimensions, not %" PetscInt_FMT PLEX_REMEDY, dim);
  REQUIRE(embedding == dim, "MATSUMFAC takes no surface meshes" PLEX_REMEDY);
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  PetscCall(DMPlexGetCellTypeLabel(dm, &types));
  PetscCall(DMLabelGetStratumSize(types, dim == 2 ? DM_POLYTOPE_QUADRILATERAL : DM_POLYTOPE_HEXAHEDRON, &suitable));
  if (suitable == end - first) PetscFunctionReturn(PETSC_SUCCESS);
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

/* In a closure, PETSc would mix the values of several points. */
static PetscErrorCode CheckHangingNodes(DM dm)
{
  PetscSection anchors;
  PetscInt     anchored = 0;

  PetscFunctionBegin;
  PetscCall(DMPlexGetAnchors(dm, &anchors, NULL));
  if (anchors) PetscCall(PetscSectionGetStorageSize(anchors, &anchored));
  REQUIRE(!anchored, "MATSUMFAC takes hanging nodes from a DMHEXFOREST, not from a DMPLEX" PLEX_REMEDY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMesh(DM dm)
{
  PetscFunctionBegin;
  PetscCall(CheckCells(dm));
  PetscCall(CheckHangingNodes(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDiscretizations(DM dm, PetscInt fields)
{
  PetscInt elements = 0;

  PetscFunctionBegin;
  for (PetscInt f = 0; f < fields; f++) {
    PetscObject  discretization;
    PetscClassId classid;

    PetscCall(DMGetField(dm, f, NULL, &discretization));
    if (!discretization) continue;
    PetscCall(PetscObjectGetClassId(discretization, &classid));
    REQUIRE(classid != PETSCFV_CLASSID, "MATSUMFAC takes no finite volumes" PLEX_REMEDY);
    if (classid == PETSCFE_CLASSID) elements++;
  }
  REQUIRE(fields > 0 && elements == fields,
          "MATSUMFAC needs a PetscFE and pointwise functions, so it cannot take a hand-written Jacobian on a DM without them" PLEX_REMEDY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckElement(PetscInt field, const PlexElement *element)
{
  PetscFunctionBegin;
  REQUIRE(element->components <= SUMFAC_MAX_COMPONENTS, "MATSUMFAC takes at most %d components in a field" PLEX_REMEDY, SUMFAC_MAX_COMPONENTS);
  REQUIRE(element->continuous || element->discontinuous,
          "MATSUMFAC needs a tensor-product Lagrange element or a discontinuous one, and that of field %" PetscInt_FMT " is neither" PLEX_REMEDY,
          field);
  REQUIRE(PlexElementPlaces(element), "MATSUMFAC needs the same polynomials for all components of field %" PetscInt_FMT PLEX_REMEDY, field);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool RulesAreEqual(const PlexRule *a, const PlexRule *b)
{
  if (a->points != b->points || a->line.n != b->line.n) return false;
  for (int i = 0; i < a->line.n; i++)
    if (fabs(a->line.x[i] - b->line.x[i]) > SUMFAC_REFERENCE_ROUNDOFF) return false;
  for (int q = 0; q < a->points; q++)
    if (a->at[q] != b->at[q] || fabs(a->weight[q] - b->weight[q]) > SUMFAC_REFERENCE_ROUNDOFF) return false;
  return true;
}

static PetscErrorCode CheckRegion(DM dm, PetscInt region, PetscInt fieldsOfDM)
{
  PetscInt fields;
  PetscDS  ds;

  PetscFunctionBegin;
  PetscCall(SumFacGetRegion(dm, region, NULL, &ds));
  PetscCall(PetscDSGetNumFields(ds, &fields));
  for (PetscInt f = 0; f < fields; f++) {
    PetscObject ofDS, ofDM = NULL;
    PetscInt    field;

    PetscCall(PetscDSGetDiscretization(ds, f, &ofDS));
    PetscCall(PlexGetFieldOfRegion(dm, region, f, &field));
    if (field < fieldsOfDM) PetscCall(DMGetField(dm, field, NULL, &ofDM));
    REQUIRE(ofDM && ofDS == ofDM, "MATSUMFAC needs a field to have the same PetscFE in all regions" PLEX_REMEDY);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFields(DM dm)
{
  const PlexRule *firstRule = NULL;
  PetscInt        fields, regions;

  PetscFunctionBegin;
  PetscCall(DMGetNumFields(dm, &fields));
  PetscCall(CheckDiscretizations(dm, fields));
  for (PetscInt f = 0; f < fields; f++) {
    const PlexElement *element;
    const PlexRule    *rule;
    PetscFE            fe;

    PetscCall(PlexGetFE(dm, f, &fe, &element, &rule));
    PetscCall(CheckElement(f, element));
    if (f == 0) firstRule = rule;
    REQUIRE(RulesAreEqual(firstRule, rule),
            "MATSUMFAC needs the same quadrature for all fields, and field %" PetscInt_FMT " has another: call PetscFECopyQuadrature()", f);
  }
  PetscCall(DMGetNumDS(dm, &regions));
  for (PetscInt r = 0; r < regions; r++) PetscCall(CheckRegion(dm, r, fields));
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
  SumFacCallAgreed(comm, CheckFields(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
