/* Takes numbers and words from the bytes of a Gmsh file. */
#include "io/gmshscan.h"
#include "io/decimal.h"

/* Lines end in LF, in CR LF or, in a text file, in CR alone. */
static inline bool EndsLine(const GmshScanner *scanner, const char *character)
{
  return *character == '\n' || (*character == '\r' && character[1] != '\n' && !scanner->binary);
}

PetscErrorCode GmshRefuse(const GmshScanner *scanner, const char expected[])
{
  const size_t byte  = scanner->at - scanner->start;
  const char  *unit  = "byte";
  size_t       place = byte;

  PetscFunctionBegin;
  PetscCheck(scanner->at < scanner->end, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "The file %s is cut off in its section $%s: save or copy it again",
             scanner->filename, scanner->section);
  if (!scanner->binary) {
    unit  = "line";
    place = 1;
    for (size_t i = 0; i < byte; i++)
      if (EndsLine(scanner, scanner->start + i)) place++;
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "The file %s is damaged or cut off: %s %zu, in its section $%s, should hold %s. Save it again",
          scanner->filename, unit, place, scanner->section, expected);
}

/* As isspace() in the C locale. */
static inline bool IsBlank(char c)
{
  return c == ' ' || (c >= '\t' && c <= '\r');
}

void GmshSkipBlanks(GmshScanner *scanner)
{
  const char *at = scanner->at;

  while (IsBlank(*at)) at++;
  scanner->at = at;
}

void GmshSkipLine(GmshScanner *scanner)
{
  while (scanner->at < scanner->end && !EndsLine(scanner, scanner->at)) scanner->at++;
  if (scanner->at < scanner->end) scanner->at++;
}

bool GmshSkipText(GmshScanner *scanner, const char text[])
{
  const size_t length = strlen(text);

  if (strncmp(scanner->at, text, length) != 0) return false;
  scanner->at += length;
  return true;
}

/* Of one number. */
static inline PetscErrorCode ReadBytes(GmshScanner *scanner, size_t count, void *value)
{
  char *byte = value;

  PetscFunctionBeginHot;
  if ((size_t)(scanner->end - scanner->at) < count) {
    scanner->at = scanner->end;
    PetscCall(GmshRefuse(scanner, "more"));
  } else {
    memcpy(value, scanner->at, count);
    if (scanner->swapsBytes)
      for (size_t i = 0; i < count; i++) byte[i] = scanner->at[count - 1 - i];
    scanner->at += count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves on to `behind`, where the parsing of a number has stopped. A number is not empty, and a blank follows it. */
static inline PetscErrorCode FinishNumber(GmshScanner *scanner, const char *behind, const char expected[])
{
  const bool complete = behind > scanner->at && IsBlank(*behind);

  PetscFunctionBeginHot;
  scanner->at = behind;
  if (!complete) PetscCall(GmshRefuse(scanner, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadIntegers(GmshScanner *scanner, GmshWidth width, int count, int64_t value[])
{
  PetscFunctionBeginHot;
  for (int i = 0; i < count; i++) {
    int32_t     narrow = 0;
    const char *behind;

    value[i] = 0;
    if (!scanner->binary || width == GMSH_TEXT) {
      GmshSkipBlanks(scanner);
      value[i] = HexParseInteger(scanner->at, &behind);
      PetscCall(FinishNumber(scanner, behind, "a whole number"));
    } else if (width == GMSH_SIZE && scanner->bytesOfSize == sizeof(*value)) PetscCall(ReadBytes(scanner, sizeof(*value), &value[i]));
    else {
      PetscCall(ReadBytes(scanner, sizeof(narrow), &narrow));
      value[i] = narrow;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshSkipIntegers(GmshScanner *scanner, GmshWidth width, int64_t count)
{
  int64_t skipped;

  PetscFunctionBeginHot;
  for (int64_t i = 0; i < count; i++) PetscCall(GmshReadInteger(scanner, width, &skipped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadReals(GmshScanner *scanner, int64_t count, double value[])
{
  PetscFunctionBeginHot;
  for (int64_t i = 0; i < count; i++) {
    double      x = 0;
    const char *behind;

    if (scanner->binary) PetscCall(ReadBytes(scanner, sizeof(x), &x));
    else {
      GmshSkipBlanks(scanner);
      x = HexParseReal(scanner->at, &behind);
      PetscCall(FinishNumber(scanner, behind, "a number"));
    }
    if (!value) continue;
    if (!isfinite(x)) PetscCall(GmshRefuse(scanner, "a finite number"));
    value[i] = x;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
